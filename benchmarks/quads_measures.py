"""Measures of a quad mesh that share no code with the product's own checks."""

from dataclasses import dataclass

import igl
import numpy as np
from fieldlift.core.support.arrays import Floats, Ints
from scipy import sparse
from scipy.sparse import csgraph

SAMPLES = 20_000


@dataclass(frozen=True)
class Measures:
    """`distance` is a share of the square root of the input's area, and `folded` a share of the quads."""

    count: int
    valid: bool
    irregular: int
    angle_error: float
    distance: float
    folded: float
    size_spread: float


def edges_of(faces: Ints) -> tuple[Ints, Ints]:
    """Each edge's two vertices, and its number of faces."""
    sides = np.sort(np.c_[faces.ravel(), np.roll(faces, -1, 1).ravel()], 1).astype(np.int64)
    _, first, uses = np.unique(sides @ [faces.max() + 1, 1], return_index=True, return_counts=True)
    return sides[first], uses


def _pieces(edges: Ints) -> int:
    if len(edges) == 0:
        return 0
    used, ends = np.unique(edges.ravel(), return_inverse=True)
    graph = sparse.coo_matrix((np.ones(len(edges)), (ends[::2], ends[1::2])), (len(used),) * 2)
    return csgraph.connected_components(graph, directed=False)[0]


def topology(faces: Ints) -> tuple[int, int, int]:
    """The parts, the boundary loops and the Euler characteristic."""
    edges, uses = edges_of(faces)
    return _pieces(edges), _pieces(edges[uses == 1]), len(np.unique(faces)) - len(edges) + len(faces)


def is_manifold(faces: Ints) -> bool:
    """Whether the quads are oriented, have four different corners, and form one fan at each vertex."""
    tails, heads, backs = faces.ravel(), np.roll(faces, -1, 1).ravel(), np.roll(faces, 1, 1).ravel()
    count = int(faces.max()) + 1
    leaving, arriving = tails * count + heads, tails * count + backs
    if len(np.unique(leaving)) < len(leaving) or (np.diff(np.sort(faces), axis=1) == 0).any():
        return False
    return _pieces(np.c_[leaving, arriving]) == len(np.unique(faces))


def irregular_vertices(faces: Ints) -> Ints:
    """The interior vertices that do not have four edges."""
    edges, uses = edges_of(faces)
    valences = np.bincount(edges.ravel())
    return np.setdiff1d(np.flatnonzero((valences != 4) & (valences > 0)), edges[uses == 1])


def loop_length(faces: Ints) -> float:
    """The mean number of quads in the face loop through a quad, over the root of their count."""
    sides = np.sort(np.c_[faces.ravel(), np.roll(faces, -1, 1).ravel()], 1)
    edges = np.unique(sides, axis=0, return_inverse=True)[1].reshape(-1, 4)
    ends = edges[:, :2].ravel(), edges[:, 2:].ravel()
    graph = sparse.coo_matrix((np.ones(2 * len(faces)), ends), (edges.max() + 1,) * 2)
    loops = csgraph.connected_components(graph, directed=False)[1][ends[0]]
    return float(np.bincount(loops)[loops].mean() / np.sqrt(len(faces)))


def distances_in_quads(
    vertices: Floats, faces: Ints, points: Floats, triangles: Ints, count: int
) -> tuple[float, float]:
    """The distance that 99% of the input lies within, and the greatest either way, in quads of this count."""
    halves = np.r_[faces[:, [0, 1, 2]], faces[:, [0, 2, 3]]]
    there = nearest(_samples(vertices, halves), points, triangles)[0]
    back = nearest(_samples(points, triangles), vertices, halves)[0]
    side = np.sqrt(np.linalg.norm(_area_vectors(points, triangles), axis=1).sum() / count)
    return float(np.quantile(back, 0.99) / side), float(max(there.max(), back.max()) / side)


def reflex_quads(vertices: Floats, faces: Ints) -> np.ndarray:
    """Those with a flat or reflex corner."""
    a, b, c, d = vertices[faces.T]
    sides = vertices[np.roll(faces, -1, 1)] - vertices[faces]
    return (np.cross(np.roll(sides, 1, 1), sides) * np.cross(c - a, d - b)[:, None]).sum(2).min(1) <= 0


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def angle_errors(vertices: Floats, faces: Ints) -> Floats:
    """Each corner's difference from a right angle, in degrees."""
    sides = _unit(vertices[np.roll(faces, -1, 1)] - vertices[faces])
    return np.degrees(np.abs(np.arcsin((sides * np.roll(sides, 1, 1)).sum(2).clip(-1, 1))))


def _area_vectors(vertices: Floats, triangles: Ints) -> Floats:
    a, b, c = vertices[triangles.T]
    return np.cross(b - a, c - a) / 2


def _samples(vertices: Floats, triangles: Ints) -> Floats:
    random, areas = np.random.default_rng(0), np.linalg.norm(_area_vectors(vertices, triangles), axis=1)
    chosen = triangles[random.choice(len(areas), SAMPLES, p=areas / areas.sum())]
    return np.einsum("nk,nkx->nx", random.dirichlet([1, 1, 1], SAMPLES), vertices[chosen])


def nearest(points: Floats, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """The distance to a triangle mesh, and the nearest triangle."""
    arrays = np.ascontiguousarray(points), np.ascontiguousarray(vertices), triangles.astype(np.int64)
    squares, found, _ = igl.point_mesh_squared_distance(*arrays)
    return np.sqrt(squares), found


def folded_quads(vertices: Floats, faces: Ints, points: Floats, triangles: Ints) -> np.ndarray:
    """Those with a flat or reflex corner, and those that face against the input nearest to their middle."""
    a, b, c, d = vertices[faces.T]
    normals = np.cross(c - a, d - b)
    under = nearest(vertices[faces].mean(1), points, triangles)[1]
    agreement = (_unit(_area_vectors(points, triangles))[under] * _unit(normals)).sum(1)
    # A peer may keep an input's inward normals.
    return reflex_quads(vertices, faces) | (agreement * np.sign(agreement.sum()) < 0)


def measure(vertices: Floats, faces: Ints, points: Floats, triangles: Ints) -> Measures:
    """Measure quads against the manifold, oriented triangles (`points`, `triangles`) that they stand for."""
    halves = np.r_[faces[:, [0, 1, 2]], faces[:, [0, 2, 3]]]
    there = nearest(_samples(vertices, halves), points, triangles)[0].mean()
    back = nearest(_samples(points, triangles), vertices, halves)[0].mean()
    size = np.sqrt(np.linalg.norm(_area_vectors(points, triangles), axis=1).sum())
    sizes = np.sqrt(np.linalg.norm(_area_vectors(vertices, halves), axis=1).reshape(2, -1).sum(0))
    return Measures(
        count=len(faces),
        valid=is_manifold(faces) and topology(faces) == topology(triangles),
        irregular=len(irregular_vertices(faces)),
        angle_error=float(angle_errors(vertices, faces).mean()),
        distance=float((there + back) / 2 / size),
        folded=float(folded_quads(vertices, faces, points, triangles).mean()),
        size_spread=float(sizes.std() / sizes.mean()),
    )
