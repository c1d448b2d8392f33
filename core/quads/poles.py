"""Change the field where no quads could follow it, and smooth it with its poles fixed."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Bools, Floats, Ints
from ..linear import factorize
from .sheet import QUARTER, Sheet
from .sizing import rim_lengths

# A corner whose quads would each be this far from square gets another number of them.
WIDEST_QUAD, NARROWEST_QUAD = np.radians(150), np.radians(40)
# A hole with fewer quads round it than this is a polygon, whose corners may lie anywhere on the rim.
SMALL_HOLE = 9


def smoothed(sheet: Sheet, mismatch: Floats | None = None, released: Bools | None = None) -> Sheet:
    """Blur the field over half a quad, and align it to its features. It forgets itself on `released` faces."""
    mesh = sheet.mesh
    mismatch = sheet.mismatch if mismatch is None else mismatch
    count, faces = len(mesh.faces), np.arange(len(mesh.twin)) // 3
    free = ~sheet.features
    weights = np.where(free, 1.0, 10.0)
    memory = 1.5 * mesh.areas / sheet.data["spacing"][mesh.faces].mean(1) ** 2
    if released is not None:
        memory = np.where(released, 1e-4 * memory, memory)
    links = sparse.csr_matrix((weights[free], (faces[free], mesh.twin[free] // 3)), (count, count))
    matrix = sparse.diags(np.bincount(faces, weights) + memory + 1e-9) - links
    turns = factorize(matrix)(np.bincount(faces, weights * mismatch))
    return replace(sheet, heading=sheet.heading + turns[faces])


def with_square_holes(sheet: Sheet, aligned: Bools) -> Sheet:
    """Space the corners evenly round each small hole, and round holes that the field ignores."""
    mesh, label = sheet.mesh, sheet.label.copy()
    rims, leaving = rim_lengths(mesh), np.full(len(sheet.data), -1)
    leaving[mesh.tail[mesh.boundary]] = mesh.boundary
    if len(mesh.boundary) == 0:
        return sheet
    for start in mesh.boundary[np.unique(mesh.boundary_loops, return_index=True)[1]]:
        loop = [start]
        while (edge := leaving[mesh.head[loop[-1]]]) != start:
            loop.append(edge)
        edges = np.array(loop)
        vertices, lengths = mesh.tail[edges], mesh.lengths.ravel()[edges]
        bends = 2 - sheet.quarters[edges]
        small = rims[vertices[0]] < SMALL_HOLE * sheet.data["size"][vertices].mean() and bends.sum() < 0
        if (sheet.feature_degree[vertices] != 2).any() or (aligned[vertices].all() and not small):
            continue
        steps, along = np.cumsum(bends), np.cumsum(lengths) - lengths / 2
        ramp = bends.sum() * along / lengths.sum()
        wobble = steps - sheet.mismatch[edges] / QUARTER - ramp
        if small:
            wobble[:] = np.average(wobble, weights=lengths)
        for _ in range(12):
            wobble = (np.roll(wobble, 1) + wobble + np.roll(wobble, -1)) / 3
        label[edges] = (label[edges] + np.rint(ramp + wobble).astype(int) - steps) % 4
    return replace(sheet, label=label)


def with_sound_poles(sheet: Sheet) -> tuple[Sheet, Ints]:
    """Move surplus index from corners and poles that quads cannot form to new poles outside the mask.

    Returns the vertices that gave index away.
    """
    mesh, changed = sheet.mesh, []
    for _ in range(3):
        corners, lacking = _unsound(sheet)
        if len(corners) == 0:
            break
        mismatch, jump, taken = sheet.mismatch.copy(), sheet.jump.copy(), sheet.nodes.copy()
        touched = []
        for corner, amount in zip(corners, lacking, strict=True):
            for _ in range(abs(amount)):
                path = _path_to_room(sheet, corner, taken)
                if len(path):
                    taken[mesh.head[path[-1]]] = True
                    for edges, sign in ((path, np.sign(amount)), (mesh.twin[path], -np.sign(amount))):
                        mismatch[edges] -= sign * QUARTER
                        jump[edges] = (jump[edges] + sign) % 4
                    touched.append(mesh.tail[path])
                    changed.append(mesh.tail[corner])
        if not touched:
            break
        distances = csgraph.dijkstra(mesh.graph, indices=np.concatenate(touched), min_only=True)
        released = (distances < 5 * sheet.data["size"])[mesh.faces].any(1)
        sheet = smoothed(replace(sheet, jump=jump), mismatch, released)
    return sheet, np.unique(np.array(changed, int))


def _unsound(sheet: Sheet) -> tuple[Ints, Ints]:
    """A corner of each sector that needs more or fewer quads, and how many more."""
    mesh = sheet.mesh
    corners = np.unique(sheet.sectors, return_index=True)[1]
    vertices, quarters = mesh.tail[corners], sheet.quarters[corners]
    angles = np.bincount(sheet.sectors, mesh.corner_angles.ravel())[sheet.sectors[corners]]
    least = np.ceil(angles / WIDEST_QUAD)
    most = np.maximum(np.floor(angles / NARROWEST_QUAD), 1)
    small = rim_lengths(mesh)[vertices] < SMALL_HOLE * sheet.data["size"][vertices]
    most = np.where(small, np.maximum(most, 3), np.minimum(most, np.ceil(angles / QUARTER + 0.35)))
    inside = sheet.feature_degree[vertices] < 2
    least, most = np.where(inside, 3, least), np.where(inside, 8, most)
    lacking = (np.clip(quarters, least, most) - quarters).astype(int)
    return corners[lacking != 0], lacking[lacking != 0]


def _path_to_room(sheet: Sheet, corner: int, taken: Bools) -> Ints:
    """Half-edges from a corner's sector to a vertex that can take a pole, or none if there is no such vertex."""
    mesh, count = sheet.mesh, len(sheet.data)
    start = mesh.tail[corner]
    inside = sheet.feature_degree == 0
    usable = inside[mesh.head] & np.where(
        mesh.tail == start, sheet.sectors == sheet.sectors[corner], inside[mesh.tail]
    )
    edges = np.flatnonzero(usable)
    graph = sparse.csr_matrix(
        (mesh.lengths.ravel()[edges], (mesh.tail[edges], mesh.head[edges])), (count, count)
    )
    distances, previous = csgraph.dijkstra(graph, indices=start, return_predecessors=True)
    size = sheet.data["size"][start]
    room = csgraph.dijkstra(mesh.graph, indices=np.flatnonzero(taken | ~inside), min_only=True, limit=size)
    costs = distances + 6 * np.maximum(size - room, 0)
    costs[taken | ~inside | sheet.data["forbidden"]] = np.inf
    vertex, path = int(costs.argmin()), []
    while np.isfinite(costs.min()) and vertex != start:
        path.append(edges[(mesh.head[edges] == vertex) & (mesh.tail[edges] == previous[vertex])][0])
        vertex = previous[vertex]
    return np.array(path[::-1], int)
