"""Singularities and score against Knöppel 2013 and MBO, and what each of our stages adds."""

import baselines
import common
import numpy as np
from fieldlift.core import solve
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


def measure(field: TriangleField) -> tuple[int, float]:
    return int(np.abs(field.indices).sum()), score(field, SETTINGS.singularity_cost, SETTINGS.fiber_radius)


def stage_fields(vertices: Floats, faces: Faces) -> list[TriangleField]:
    """On the working mesh: the relaxation, concentration, the search, and the search from Knöppel's field."""
    workspace = Workspace.of(vertices, faces, SETTINGS, SILENT)
    features = workspace.features(SETTINGS, SILENT)
    level = features.level(SETTINGS, None, SILENT)
    stages = Stages(features, level, read_constraints(workspace, features, SETTINGS), SETTINGS, SILENT)
    mesh = level.domain.mesh
    with Workers() as workers:
        run = stages.relaxation(workers, SILENT)
        run.admm.run(*SETTINGS.stopping_rule)
        angles = [run.angles(), run.concentrate(SILENT)]
        for start in (angles[1], baselines.knoppel(mesh).angles):
            winding = stages.admit(Winding.from_angles(level.domain, start))
            stages.improve(winding, workers, SILENT)
            angles.append(winding.angles)
    return [TriangleField(mesh, SETTINGS.degree, each) for each in angles]


def main() -> None:
    options = common.parser(__doc__).parse_args()
    rows, counts, scores, stages = [], [], [], []
    for name, (vertices, faces) in common.load_folder(options.folder, options.only).items():
        ours = solve(vertices, faces).triangles
        results = [measure(field) for field in (baselines.knoppel(ours.mesh), baselines.mbo(ours.mesh), ours)]
        fewest, lowest = np.min(results[:2], 0)
        counts.append((results[2][0] + 1) / (fewest + 1))
        scores.append(results[2][1] / lowest)
        rows.append([name, *(f"{count} / {value:.2f}" for count, value in results), counts[-1], scores[-1]])
        stages.append([measure(field) for field in stage_fields(vertices, faces)])
    rows.append(["Geometric mean", "", "", "", common.geometric_mean(counts), common.geometric_mean(scores)])
    header = ["Mesh", "Knöppel", "MBO", "Fieldlift", "Count ratio", "Score ratio"]
    common.publish("quality", common.table(header, rows), write=not options.no_write, timed=False)

    names = ["Relaxation", "+ concentration", "+ integer stage", "Integer stage from Knöppel's field instead"]
    means = np.exp(np.log(np.array(stages) + [1, 0]).mean(0)) - [1, 0]
    text = common.table(
        ["Stage", "Singularities", "Score"], [[n, *m] for n, m in zip(names, means, strict=True)]
    )
    common.publish("stages", text, write=not options.no_write, timed=False)


if __name__ == "__main__":
    main()
