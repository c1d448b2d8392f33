"""Whether random hard masks, laid over the singularities of the free solution, hold."""

import common
import numpy as np
import zoo
from fieldlift.core import solve
from fieldlift.core.arrays import Bools
from fieldlift.core.result import Field
from scipy.sparse import csgraph

MASKS = 100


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


def recounted(field: Field) -> int:
    """The masked singularities that the tests' own recount finds, from the delivered directions."""
    surface = field.surface
    if surface.polygons.sizes.max() == 3:
        arms = field.face_directions[surface.source_face]
    else:
        arms = field.triangles.directions
    indices = zoo.recount(surface.mesh.vertices, surface.mesh.faces, arms)
    return int(np.count_nonzero(indices[field.constraints.forbidden]))


def main() -> None:
    options = common.parser(__doc__).parse_args()
    meshes = common.load_folder(options.folder, options.only)
    covered, costs, failures = 0, [], []
    for number, (name, (vertices, faces)) in enumerate(meshes.items()):
        free = solve(vertices, faces)
        for seed in range(number, MASKS, len(meshes)):
            random = np.random.default_rng(seed)
            mask = random_mask(free, random.uniform(0.03, 0.4), random)
            field = solve(vertices, faces, mask=mask)
            covered += int(mask[free.singular_vertices].sum())
            costs.append(field.score / free.score)
            if recounted(field):
                said = " ".join(notice.message for notice in field.notices if notice.kind == "mask")
                failures.append(f"- {name}, seed {seed}: {said or 'No message.'}")
    header = ["Masks", "Held", "Singularities that they covered", "Score over the free one, median", "Worst"]
    row = [len(costs), len(costs) - len(failures), covered, np.median(costs), max(costs)]
    text = "\n\n".join([common.table(header, [row]), "\n".join(failures)])
    common.publish("masks", text, write=not options.no_write, timed=False)


if __name__ == "__main__":
    main()
