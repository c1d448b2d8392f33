"""From any manifold triangle mesh to quads alone, with the same parts, holes and handles.

The two halves of each cell of the grid make a quad. Everything else is the last resort: triangles pair up
where they make a fair quad, and each one that is left is joined to another, or to a rim, by a run of split
edges. Every face then has an even number of sides, and a pattern fills it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import Bools, Ints, argmin_by, dot, pair_keys
from ...support.progress import Monitor
from ...surface.mesh import following, preceding
from ..sheet.columns import VertexData
from ..sheet.sheet import Sheet
from .extraction import EXACT, across, on_grid
from .quads import Quads

# The widest corner that pairing may make where the vertex cannot move, and where it can.
WIDEST_FIXED, WIDEST_FREE = np.radians(155), np.radians(200)
# The cost of a run of split edges, where going straight through a quad costs one.
TURN, FLAT_CORNER, UNDER_MASK = 4.0, 12.0, 20.0
# More quads than this outgrow the cache, so their order matters to all that follows.
CACHED_QUADS = 8000


def paired(sheet: Sheet, monitor: Monitor) -> Quads:
    """On a sheet without a map or locks every edge is split, so its triangles should be two quads wide."""
    mesh = sheet.mesh
    cells = _cell_diagonals(sheet)
    diagonals = np.r_[cells, _fair_diagonals(sheet, cells)]
    alone = np.ones(len(mesh.faces), bool)
    alone[diagonals // 3] = alone[mesh.twin[diagonals] // 3] = False
    twins = mesh.twin[diagonals]
    quads = np.c_[following(diagonals), preceding(diagonals), following(twins), preceding(twins)]
    triangles = np.arange(len(mesh.twin)).reshape(-1, 3)[alone]
    monitor.check()
    if sheet.uv is None and not sheet.locked_edges.any():
        is_split = np.ones(len(mesh.twin), bool)
    else:
        is_split = _runs(sheet, quads, triangles, monitor)
    is_split[diagonals] = is_split[twins] = False
    result = _filled(sheet, quads, triangles, is_split, len(cells))
    if len(result.faces) > CACHED_QUADS:
        result = result.in_order()
    # Two quads that share two edges cannot both be convex.
    doublets = np.flatnonzero((result.valences < 3) & ~result.on_boundary)
    return result.inset(np.unique(argmin_by(result.tail, result.tail, len(result.points))[doublets] // 4))


def _cell_diagonals(sheet: Sheet) -> Ints:
    mesh = sheet.mesh
    if sheet.uv is None:
        return np.zeros(0, np.int64)
    edges = mesh.inner[~sheet.features[mesh.inner] & on_grid(sheet)[mesh.inner]]
    head, left, right = across(sheet, edges)
    edges = edges[
        np.abs(right**4 - 1) + np.abs(left - 1j * right) + np.abs(head - left - right) < 100 * EXACT
    ]
    ends = np.c_[mesh.tail[edges], mesh.head[edges]]
    is_pinched = (
        mesh.valences - np.bincount(ends.ravel(), minlength=len(sheet.data)) < 3
    ) & ~mesh.on_boundary
    return edges[~is_pinched[ends].any(1)]


def _fair_diagonals(sheet: Sheet, cells: Ints) -> Ints:
    """Among the other triangles, the edges to remove, greedily by how square they leave the quad."""
    mesh, angles = sheet.mesh, sheet.mesh.corner_angles.ravel()
    taken = np.zeros(len(mesh.faces), bool)
    taken[cells // 3] = taken[mesh.twin[cells] // 3] = True
    edges = mesh.inner[~(sheet.features[mesh.inner] | taken[mesh.left] | taken[mesh.right])]
    twins, ends = mesh.twin[edges], np.c_[mesh.tail[edges], mesh.head[edges]]
    merged = np.c_[angles[edges] + angles[following(twins)], angles[twins] + angles[following(edges)]]
    corners = np.c_[merged, angles[preceding(edges)], angles[preceding(twins)]]
    costs = ((corners - np.pi / 2) ** 2).sum(1) - dot(mesh.normals[edges // 3], mesh.normals[twins // 3])
    fair = (merged < np.where(sheet.feature_degree[ends] > 0, WIDEST_FIXED, WIDEST_FREE)).all(1)
    spare = mesh.valences - np.bincount(np.r_[mesh.tail[cells], mesh.head[cells]], minlength=len(sheet.data))
    spare -= np.where(mesh.on_boundary, 1, 3)
    chosen = []
    for edge, twin, tail, head in np.c_[edges, twins, ends][fair][np.argsort(costs[fair])].tolist():
        if not (taken[edge // 3] or taken[twin // 3]) and spare[tail] > 0 and spare[head] > 0:
            taken[edge // 3] = taken[twin // 3] = True
            spare[tail], spare[head] = spare[tail] - 1, spare[head] - 1
            chosen.append(edge)
    return np.array(chosen, np.int64)


def _runs(sheet: Sheet, quads: Ints, triangles: Ints, monitor: Monitor) -> Bools:
    """Half-edges to split: an odd number of each triangle's, and an even number of each quad's.

    This is a T-join, found greedily. The graph has a node for each half-edge, then one for each triangle. A
    run splits the edges that it crosses, so it adds two to each face that it passes through.
    """
    mesh, count = sheet.mesh, len(sheet.mesh.twin)
    is_split, waiting = np.zeros(count + 1, bool), count + np.arange(len(triangles))
    # A triangle takes its one new vertex as a flat corner, which must be free to bend.
    is_flat = sheet.features[triangles] | np.isin(mesh.twin[triangles], triangles)
    masked = 1 + UNDER_MASK * sheet.data.forbidden[mesh.tail]
    links = [
        (quads[:, :2], quads[:, 2:], 1 + 0 * quads[:, :2]),
        (quads, np.roll(quads, 1, 1), TURN * masked[quads]),
        (triangles, np.repeat(waiting, 3), 1 + FLAT_CORNER * is_flat),
        (mesh.inner, mesh.twin[mesh.inner], np.full(len(mesh.inner), 1e-3)),
    ]
    first, second, costs = (
        np.concatenate([a.ravel() for a in column]) for column in zip(*links, strict=True)
    )
    twin = np.r_[mesh.twin, np.full(len(triangles), -2)]
    graph = sparse.csr_matrix((costs, (first, second)), (len(twin),) * 2)
    while len(waiting):
        monitor.check()
        sources = np.r_[waiting, mesh.boundary[~sheet.locked_edges[mesh.boundary]]]
        distances, parents, roots = csgraph.dijkstra(graph, False, sources, True, min_only=True)
        bridges = np.flatnonzero(
            (roots[first] != roots[second]) & (np.maximum(roots[first], roots[second]) >= count)
        )
        bridges = bridges[np.argsort((distances[first] + distances[second] + costs)[bridges])]
        keys = pair_keys(roots[first[bridges]], roots[second[bridges]], len(twin))
        bridges = bridges[np.sort(np.unique(keys, return_index=True)[1])]
        # A triangle whose nearest mate is taken waits for the next round, which may find a nearer one.
        seen: set[int] = set()
        done: set[int] = set()
        for ends in np.c_[first[bridges], second[bridges]].tolist():
            mates = {root for root in roots[ends].tolist() if root >= count}
            if not mates & seen:
                done |= mates
                # A run that ends on a rim leaves the surface there, and -1 stands for the outside.
                run = np.array([-1, *_way_home(ends[0], parents)[::-1], *_way_home(ends[1], parents), -1])
                crossed = run[1:-1][(twin[run[1:-1]] == run[:-2]) | (twin[run[1:-1]] == run[2:])]
                is_split[crossed] ^= True
            seen |= mates
        waiting = np.setdiff1d(waiting, list(done))
    return is_split[:count]


def _way_home(node: int, parents: Ints) -> list[int]:
    way = [node]
    while parents[way[-1]] >= 0:
        way.append(parents[way[-1]])
    return way


def _filled(sheet: Sheet, quads: Ints, triangles: Ints, is_split: Bools, cells: int) -> Quads:
    """Split the edges and fill each face. The first `cells` of `quads` are cells of the grid."""
    mesh, count = sheet.mesh, len(sheet.mesh.twin)
    once = mesh.twin < np.arange(count)
    edges = np.flatnonzero(is_split[:count] & once)
    middle = np.full(count + 1, -1)
    middle[edges] = middle[mesh.twin[edges]] = len(sheet.data) + np.arange(len(edges))
    middle[-1], tails, heads = -1, mesh.tail[edges], mesh.head[edges]
    points = np.r_[mesh.vertices, (mesh.vertices[tails] + mesh.vertices[heads]) / 2]
    data = VertexData.joined([sheet.data, sheet.data.beside(tails)])
    data.seams[len(sheet.data) :] = sheet.data.seams[tails] & sheet.data.seams[heads]

    sides = np.r_[quads, np.c_[triangles, np.full(len(triangles), -1)]]
    rings = np.stack([np.r_[mesh.tail, -1][sides], middle[sides]], 2).reshape(-1, 8)
    sizes, faces = (rings >= 0).sum(1), []
    for size in (4, 6, 8):
        ring = rings[sizes == size]
        ring = ring[ring >= 0].reshape(-1, size)
        if size > 4:
            start = (ring >= len(sheet.data)).argmax(1)[:, None]
            ring = np.take_along_axis(ring, (start + np.arange(size)) % size, 1)
        is_straight = (ring[:, 3] >= len(sheet.data)) & (size == 6)
        if size == 4:
            faces.append(ring)
            continue
        faces += [ring[is_straight, :4], ring[is_straight][:, [3, 4, 5, 0]]]
        ring = ring[~is_straight]
        centers = np.broadcast_to(len(points) + np.arange(len(ring))[:, None], (len(ring), size // 2))
        faces.append(
            np.stack([centers, ring[:, ::2], ring[:, 1::2], np.roll(ring[:, ::2], -1, 1)], 2).reshape(-1, 4)
        )
        points, data = np.r_[points, points[ring].mean(1)], VertexData.joined([data, data.beside(ring[:, 0])])

    features = np.flatnonzero(sheet.features & once)
    chains = np.c_[mesh.tail[features], middle[features], mesh.head[features]]
    halved = chains[:, 1] >= 0
    features = np.r_[chains[~halved, ::2], chains[halved, :2], chains[halved, 1:]]
    patched = np.arange(sum(map(len, faces))) >= (sizes[:cells] == 4).sum()
    return Quads(points, np.concatenate(faces), data, features, patched)
