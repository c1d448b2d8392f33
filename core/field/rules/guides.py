"""Turn guide strokes into a pull on the faces under them."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...support.arrays import Complexes, Floats, Ints, dot, norm, normalized, sum_by
from ...support.errors import FieldliftError
from ...surface.detail.nearest import Target
from ...surface.mesh import TriangleMesh

# The pull per unit length that turns a typical field half way, and so belongs to strength one half.
HALF_PULL = 6.0
FULL_PULL = 8000.0
# As a share of the square root of the area: points further than this from the surface are ignored.
FARTHEST = 0.1
# As a share of the size of the face under a stroke.
HALF_WIDTH = 0.4
MAX_SAMPLES = 20_000
MAX_EDGES, MAX_RINGS = 10_000, 12


@dataclass(frozen=True, eq=False)
class Guide:
    """A stroke for the field to follow: `points` (n, 3) on or near the surface, `strength` from 0 to 1.

    An `exact` one becomes a chain of the quads' edges, with no pole on it, and `edges` may fix their number.
    It is closed if its last point is its first. Then it may ask for more closed loops round it, as many as
    `rings`, and for a `hole` in place of the faces inside it.
    """

    points: ArrayLike
    strength: float = 1.0
    exact: bool = False
    edges: int | None = None
    rings: int = 0
    hole: bool = False


def read_guides(guides: Sequence[Guide] | None) -> list[Guide]:
    """The guides, checked, with their points as arrays. A bare array of points has full strength."""
    if not isinstance(guides, Guide | Iterable | None):
        raise FieldliftError("guides must be a list of Guide(points, strength).")
    strokes = []
    for number, guide in enumerate(
        [guides] if isinstance(guides, Guide) else () if guides is None else guides
    ):
        guide = guide if isinstance(guide, Guide) else Guide(guide)
        try:
            points, strength = np.array(guide.points, float), float(guide.strength)
        except (TypeError, ValueError) as error:
            raise FieldliftError(f"Guide {number} must have an array of points and a strength.") from error
        if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
            raise FieldliftError(f"Guide {number} must have finite points, of shape (n, 3).")
        if not 0 <= strength <= 1:
            raise FieldliftError(f"Guide {number} must have a strength from 0 to 1, not {strength}.")
        edges = guide.edges if guide.exact else None
        if edges is not None and not (_is_whole(edges) and 1 <= edges <= MAX_EDGES):
            raise FieldliftError(f"Guide {number} must have from 1 to {MAX_EDGES:,} edges, not {edges!r}.")
        rings, hole = guide.rings, bool(guide.hole)
        if not (_is_whole(rings) and 0 <= rings <= MAX_RINGS):
            raise FieldliftError(f"Guide {number} must have from 0 to {MAX_RINGS} rings, not {rings!r}.")
        if (rings or hole) and not (guide.exact and is_closed(points)):
            raise FieldliftError(
                f"Guide {number} must be exact, and end on its first point, to have rings or a hole."
            )
        strokes.append(Guide(points, strength, bool(guide.exact), edges and int(edges), int(rings), hole))
    return strokes


def is_closed(points: Floats) -> bool:
    """Whether a stroke ends on its first point, but for rounding."""
    return len(points) > 3 and bool(norm(points[0] - points[-1]) <= 1e-7 * np.ptp(points, axis=0).max())


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


class FaceFinder:
    """Finds the faces under points."""

    def __init__(self, mesh: TriangleMesh) -> None:
        self.mesh, self.tree = mesh, cKDTree(mesh.centroids, balanced_tree=False)

    @cached_property
    def target(self) -> Target:
        mesh = self.mesh
        return Target(mesh.vertices[mesh.faces], mesh.normals, np.zeros(len(mesh.faces), np.int64), 0.01)

    def __call__(self, points: Floats) -> tuple[Ints, Ints]:
        """Pairs of a point and a face: the nearest face, and its neighbours that are almost as near."""
        mesh = self.mesh
        faces = self.tree.query(points, min(16, len(mesh.faces)))[1].reshape(len(points), -1)
        offsets = points[:, None, None] - mesh.vertices[mesh.faces[faces]]
        sides, normals = offsets - offsets[:, :, [1, 2, 0]], mesh.normals[faces]
        along = np.clip(dot(offsets, sides) / np.maximum(dot(sides, sides), 1e-300), 0, 1)
        inside = (dot(np.cross(sides, offsets), normals[:, :, None]) >= 0).all(2)
        to_sides = norm(offsets - along[..., None] * sides).min(2)
        squares = np.where(inside, dot(offsets[:, :, 0], normals), to_sides) ** 2
        least, best = squares.min(1, keepdims=True), faces[np.arange(len(points)), squares.argmin(1)]
        # Sharing a vertex keeps a stroke on its own side of a thin sheet.
        touching = (mesh.faces[faces][..., None] == mesh.faces[best][:, None, None]).any((2, 3))
        near = touching & (squares <= least + HALF_WIDTH**2 * mesh.areas[best, None]) & (least < FARTHEST**2)
        return np.nonzero(near)[0], faces[near]


def stroke_pull(finder: FaceFinder, degree: int, points: Floats, strength: float) -> Complexes | None:
    """The pull on each face, or None if no part of the stroke runs along the surface."""
    mesh = finder.mesh
    chords = np.diff(points, axis=0)
    lengths = norm(chords)
    if not lengths.sum() > 0:
        return None
    count = int(np.clip(6 * lengths.sum() / np.sqrt(np.percentile(mesh.areas, 20)), 8, MAX_SAMPLES))
    step, arcs = lengths.sum() / count, np.r_[0, np.cumsum(lengths)]
    stations = step * (np.arange(count) + 0.5)
    samples = np.stack([np.interp(stations, arcs, column) for column in points.T], 1)
    chosen, faces = finder(samples)
    tangents = mesh.to_tangent(normalized(chords)[np.searchsorted(arcs, stations[chosen]) - 1], faces)
    weights = np.abs(tangents) ** 2
    if not (weights > 0.01).any():
        return None
    shares = weights * np.exp(1j * degree * np.angle(tangents))
    pull = sum_by(faces, shares, len(mesh.faces))
    # A face that the stroke only clips follows it as firmly as one that it crosses.
    return (
        HALF_PULL
        * strength
        / (1 - strength + HALF_PULL / FULL_PULL)
        * np.sqrt(mesh.areas)
        * pull
        / np.maximum(np.abs(pull), 1)
    )
