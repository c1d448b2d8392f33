"""Singularities and score against Knöppel 2013 and MBO, and what each of our stages adds."""

import baselines
import common
import numpy as np
from fieldlift.core import PRESETS, solve
from fieldlift.core.field.domain import Winding
from fieldlift.core.field.score import score
from fieldlift.core.field.triangle_field import TriangleField
from fieldlift.core.solver.constraints import read_constraints
from fieldlift.core.solver.settings import Settings
from fieldlift.core.solver.stages import Stages
from fieldlift.core.solver.workspace import Workspace
from fieldlift.core.support.arrays import Floats
from fieldlift.core.support.progress import SILENT
from fieldlift.core.support.workers import Workers
from fieldlift.core.surface.repair.polygons import Faces

SETTINGS = Settings()


def measure(field: TriangleField, settings: Settings = SETTINGS) -> tuple[int, float]:
    return int(np.abs(field.indices).sum()), score(field, settings.singularity_cost, settings.fiber_radius)


def stage_results(vertices: Floats, faces: Faces, settings: Settings) -> list[tuple[int, float, float]]:
    """On the working mesh: the relaxation, concentration, the search, and the search from Knöppel's field.

    Each gives its singularities, its score, and that with the cost of straying from the curvature.
    """
    workspace = Workspace.of(vertices, faces, settings, SILENT)
    features = workspace.features(settings, SILENT)
    constraints = read_constraints(workspace, features, settings)
    level = features.level(settings, constraints.metric_sizes, SILENT)
    stages = Stages(features, level, constraints, settings, SILENT)
    with Workers() as workers:
        run = stages.relaxation(workers, SILENT)
        run.admm.run(*settings.stopping_rule)
        angles = [run.angles(), run.concentrate(SILENT)]
        for start in (angles[1], baselines.knoppel(level.domain.cut_mesh).angles):
            winding = stages.admit(Winding.from_angles(level.domain, start))
            stages.improve(winding, workers, SILENT)
            angles.append(winding.angles)
    results, smoother = [], stages.smoother
    for each in angles:
        count, value = measure(TriangleField(level.domain.mesh, settings.degree, each), settings)
        straying = settings.fiber_radius**2 * smoother.stiffness @ (1 - np.cos(each - smoother.targets))
        results.append((count, value, value + float(straying)))
    return results


def stage_table(meshes: dict[str, tuple[Floats, Faces]], settings: Settings) -> str:
    results = np.array([stage_results(*mesh, settings) for mesh in meshes.values()])
    means = np.exp(np.log(results + [1, 0, 0]).mean(0)) - [1, 0, 0]
    names = ["Relaxation", "+ concentration", "+ integer stage", "Integer stage from Knöppel's field instead"]
    header = ["Stage", "Singularities", "Score", "With the pull"][: 4 if settings.curvature_alignment else 3]
    text = common.table(header, [[name, *row][: len(header)] for name, row in zip(names, means, strict=True)])
    gains = 1 - results[:, 2, 2] / results[:, 3, 2]
    gain = f"{1 - means[2, 2] / means[3, 2]:.1%}: from {gains.min():.1%} to {gains.max():.1%}"
    return f"{text}\n\nIn the last column, the relaxation gains {gain} on {len(gains)} meshes."


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument(
        "--automatic", action="store_true", help="only the stages, under the Automatic preset"
    )
    options = parser.parse_args()
    meshes, write = common.load_folder(options.folder, options.only), not options.no_write
    if options.automatic:
        text = stage_table(meshes, Settings(**PRESETS["automatic"]))
        common.publish("stages-automatic", text, write=write, timed=False)
        return
    rows, counts, scores = [], [], []
    for name, (vertices, faces) in meshes.items():
        ours = solve(vertices, faces).triangles
        results = [measure(field) for field in (baselines.knoppel(ours.mesh), baselines.mbo(ours.mesh), ours)]
        fewest, lowest = np.min(results[:2], 0)
        counts.append((results[2][0] + 1) / (fewest + 1))
        scores.append(results[2][1] / lowest)
        rows.append([name, *(f"{count} / {value:.2f}" for count, value in results), counts[-1], scores[-1]])
    rows.append(["Geometric mean", "", "", "", common.geometric_mean(counts), common.geometric_mean(scores)])
    header = ["Mesh", "Knöppel", "MBO", "Fieldlift", "Count ratio", "Score ratio"]
    common.publish("quality", common.table(header, rows), write=write, timed=False)
    common.publish("stages", stage_table(meshes, SETTINGS), write=write, timed=False)


if __name__ == "__main__":
    main()
