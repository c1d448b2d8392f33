"""How far the number of singularities moves when a mesh is triangulated anew, or shaken a little."""

import baselines
import common
import numpy as np
from fieldlift.core import solve
from fieldlift.core.support.arrays import Floats, Ints, dot, norm, normalized
from fieldlift.core.surface.mesh import TriangleMesh, preceding

NOISE = 1e-3
SEEDS = 2


def shaken(mesh: TriangleMesh, random: np.random.Generator) -> tuple[Floats, Ints]:
    """Every vertex moves by a Gaussian step whose mean square is 0.1% of the bounding box's diagonal."""
    deviation = NOISE * norm(np.ptp(mesh.vertices, axis=0)) / np.sqrt(3)
    return mesh.vertices + random.normal(0, deviation, mesh.vertices.shape), mesh.faces


def retriangulated(mesh: TriangleMesh, random: np.random.Generator) -> tuple[Floats, Ints]:
    """Flip edges at random, as many as can be flipped together without folding or bending the surface."""
    far = mesh.tail[preceding(mesh.inner)], mesh.tail[preceding(mesh.twin[mesh.inner])]
    tail, head = mesh.tail[mesh.inner], mesh.head[mesh.inner]
    flipped = np.array([[far[0], tail, far[1]], [far[1], head, far[0]]]).transpose(2, 0, 1)
    corners = mesh.vertices[flipped]
    areas = np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0])
    sound = norm(areas).min(1) > 0.3 * norm(areas).max(1)
    for side in (mesh.left, mesh.right):
        sound &= dot(normalized(areas), mesh.normals[side, None]).min(1) > np.cos(np.radians(15))
    faces, used = mesh.faces.copy(), np.zeros(len(mesh.faces), bool)
    edges = {frozenset(pair) for pair in zip(mesh.tail.tolist(), mesh.head.tolist(), strict=True)}
    for edge in random.permutation(np.flatnonzero(sound)):
        sides, diagonal = (
            [mesh.left[edge], mesh.right[edge]],
            frozenset((int(far[0][edge]), int(far[1][edge]))),
        )
        if not used[sides].any() and diagonal not in edges:
            faces[sides], used[sides] = flipped[edge], True
            edges.add(diagonal)
    return mesh.vertices, faces


def counts(vertices: Floats, faces: Ints) -> Ints:
    ours = solve(vertices, faces).triangles
    fields = baselines.knoppel(ours.mesh), baselines.mbo(ours.mesh), ours
    return np.array([np.abs(field.indices).sum() for field in fields])


def main() -> None:
    options = common.parser(__doc__).parse_args()
    changes: dict[str, list[Ints]] = {"Re-triangulation": [], "Noise": []}
    for name, (vertices, faces) in common.load_folder(options.folder, options.only).items():
        mesh = solve(vertices, faces).surface.mesh
        before = counts(mesh.vertices, mesh.faces)
        for found, change in zip(changes.values(), (retriangulated, shaken), strict=True):
            found += [counts(*change(mesh, np.random.default_rng(seed))) - before for seed in range(SEEDS)]
            print(name, change.__name__, before, *found[-SEEDS:], flush=True)
    rows = [
        [f"{label}, {statistic.__name__}", *statistic(np.abs(found), 0).astype(float)]
        for label, found in changes.items()
        for statistic in (np.mean, np.median, np.max)
    ]
    text = common.table(["Change in singularities", "Knöppel", "MBO", "Fieldlift"], rows)
    common.publish("stability", text, write=not options.no_write, timed=False)


if __name__ == "__main__":
    main()
