"""Whether random hard masks, laid over the singularities of the free solution, hold."""

import common
import numpy as np
import zoo
from fieldlift.core import solve
from fieldlift.core.solver.result import Field
from fieldlift.core.support.arrays import Bools
from scipy import sparse
from scipy.sparse import csgraph

MASKS = 100
# As a share of the square root of the area: a singularity further from any impossible spot is a stray.
NEAR = 0.03


def random_mask(free: Field, share: float, random: np.random.Generator) -> Bools:
    """Patches grown round up to four of the field's singularities, to this share of the area."""
    mesh, singular = free.surface.mesh, np.flatnonzero(free.triangles.indices)
    pool = singular if len(singular) else np.arange(len(mesh.vertices))
    centers = random.choice(pool, min(random.integers(1, 5), len(pool)), replace=False)
    distances = (csgraph.dijkstra(mesh.graph, indices=centers) * random.uniform(1, 2, (len(centers), 1))).min(
        0
    )
    order = np.argsort(distances + 1e3 * np.isinf(distances), kind="stable")
    inside = order[np.cumsum(mesh.vertex_areas[order]) <= share]
    inside = inside[np.isfinite(distances[inside])]
    return np.isin(free.surface.mesh_vertex, inside)


def recounted(field: Field) -> Bools:
    """The masked singularities that the tests' own recount finds, from the delivered directions."""
    surface = field.surface
    if surface.polygons.sizes.max() == 3:
        arms = field.face_directions[surface.source_face]
    else:
        arms = field.triangles.directions
    return (zoo.recount(surface.mesh.vertices, surface.mesh.faces, arms) != 0) & field.constraints.forbidden


def impossible(field: Field) -> Bools:
    """The masked vertices that no field whatever can keep free of singularities, by a minimum cut.

    Without a singularity, σ must turn round a set of vertices by the degree times their curvature. The
    edges that leave the set carry less than half a turn each, which may not be enough.
    """
    mesh, unit = field.surface.mesh, 10_000
    count, masked = len(mesh.vertices), field.constraints.forbidden & ~mesh.on_boundary
    source, sink, inside = count, count + 1, np.flatnonzero(masked)
    tails, heads = mesh.tail[masked[mesh.tail]], mesh.head[masked[mesh.tail]]
    stuck = np.zeros(count, bool)
    for sign in (1, -1):
        # Rounding down keeps the verdict on the safe side.
        supplies = np.floor(sign * unit * field.degree * mesh.angle_defects[inside] / np.pi)
        rows = np.r_[tails, np.where(supplies > 0, source, inside)]
        columns = np.r_[np.where(masked[heads], heads, sink), np.where(supplies > 0, inside, sink)]
        limits = np.r_[np.full(len(tails), unit), np.abs(supplies)].astype(np.int32)
        graph = sparse.csr_matrix((limits, (rows, columns)), (count + 2, count + 2))
        spare = (graph - csgraph.maximum_flow(graph, source, sink).flow) > 0
        stuck[csgraph.breadth_first_order(spare, source, return_predecessors=False)[1:]] = True
    return stuck


def main() -> None:
    options = common.parser(__doc__).parse_args()
    meshes = common.load_folder(options.folder, options.only)
    covered, held, strays = 0, 0, 0
    failures: dict[tuple[str, bool, str], list[int]] = {}
    for number, (name, (vertices, faces)) in enumerate(meshes.items()):
        free = solve(vertices, faces)
        for seed in range(number, MASKS, len(meshes)):
            random = np.random.default_rng(seed)
            mask = random_mask(free, random.uniform(0.03, 0.4), random)
            field = solve(vertices, faces, mask=mask)
            covered += int(mask[free.singular_vertices].sum())
            inside = recounted(field)
            held += not inside.any()
            if inside.any():
                stuck = impossible(field)
                near = csgraph.dijkstra(
                    field.surface.mesh.graph, indices=np.flatnonzero(stuck), min_only=True
                )
                strays += int((near[inside] > NEAR).sum())
                causes = [n.message.split(". ")[1] + "." for n in field.notices if n.kind == "mask"]
                failures.setdefault((name, bool(stuck.any()), " ".join(causes)), []).append(seed)
    excused = sum(len(seeds) for (_, proved, _), seeds in failures.items() if proved)
    header = ["Masks", "Singularities covered", "Held", "Proved impossible", "Failed", "Stray singularities"]
    summary = common.table(header, [[MASKS, covered, held, excused, MASKS - held - excused, strays]])
    rows = [
        [name, ", ".join(map(str, seeds)), "yes" if proved else "no", cause or "None."]
        for (name, proved, cause), seeds in failures.items()
    ]
    listing = common.table(["Mesh", "Seeds", "Impossible", "The cause in the message"], rows)
    common.publish("masks", summary + "\n\n" + listing * bool(rows), write=not options.no_write, timed=False)


if __name__ == "__main__":
    main()
