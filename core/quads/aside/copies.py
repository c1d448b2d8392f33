"""Parts that are equal up to a rigid motion or a mirror. One is remeshed, and the others get its quads."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, cross, dot, norm, normalized
from ...support.progress import Monitor
from ..mesh.ground import Ground
from ..mesh.quads import Quads

# Vertices coincide within this share of the root of their part's area, and areas within this share.
SAME_PLACE, SAME_AREA = 1e-3, 1e-2
# In quads. Equal polygons that are not flat may have been cut into other triangles, which lie this near.
SAME_SURFACE = 0.05
# The most motions that are tried between two parts, and the faces that are compared for each.
MOTIONS, SAMPLES = 32, 200
# What the artist has said about a vertex, and what the mirror planes have done to it.
COMPARED = ("controls", "marked", "seams")


@dataclass(frozen=True, eq=False)
class Copy:
    """A point p of the part `original` lies at p @ `turn` + `shift` on the part `part`."""

    part: int
    original: int
    turn: Floats
    shift: Floats


class _Part:
    def __init__(self, ground: Ground, vertices: Ints, faces: Ints) -> None:
        mesh = ground.sheet.mesh
        self.number, self.vertices, self.faces = int(ground.sheet.data.part[vertices[0]]), vertices, faces
        self.center = mesh.vertices[vertices].mean(0)
        self.points = mesh.vertices[vertices] - self.center
        self.radii, self.area = norm(self.points), float(mesh.areas[faces].sum())
        self.tolerance, self.spread = SAME_PLACE * self.area**0.5, float(self.radii.mean())

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False)


def copies_in(ground: Ground, monitor: Monitor) -> list[Copy]:
    """The parts of the input that repeat an earlier one, with the same controls."""
    mesh, data = ground.sheet.mesh, ground.sheet.data
    members = [
        np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts))[:-1])
        for parts in (data.part, data.part[mesh.faces[:, 0]])
    ]
    alike = defaultdict(list)
    for vertices, faces in zip(*members, strict=True):
        if len(faces) and not data.locked[vertices].any():
            alike[len(vertices), len(faces)].append((vertices, faces))
    copies = []
    for group in (group for group in alike.values() if len(group) > 1):
        parts = [_Part(ground, *own) for own in group]
        areas, spreads = np.array([(part.area, part.spread) for part in parts]).T
        is_original = np.zeros(len(parts), bool)
        for number, part in enumerate(parts):
            monitor.check()
            is_close = (abs(areas / part.area - 1) < SAME_AREA) & (
                abs(spreads - part.spread) < part.tolerance
            )
            found = (_as_copy(ground, parts[other], part) for other in np.flatnonzero(is_original & is_close))
            if copy := next(filter(None, islice(found, MOTIONS)), None):
                copies.append(copy)
            is_original[number] = copy is None
    return copies


def with_copies(quads: Quads, copies: Sequence[Copy]) -> Quads:
    """Add the quads of each copy to those of the originals."""
    pieces, originals = [quads], {}
    for copy in copies:
        if copy.original not in originals:
            originals[copy.original] = quads.some(quads.data.part[quads.faces[:, 0]] == copy.original)
        own = originals[copy.original]
        faces = own.faces if np.linalg.det(copy.turn) > 0 else own.faces[:, ::-1]
        points = own.points @ copy.turn + copy.shift
        pieces.append(Quads(points, faces, own.data.changed(part=copy.part), own.features, own.patched))
    return Quads.joined(pieces)


def _as_copy(ground: Ground, original: _Part, part: _Part) -> Copy | None:
    if np.abs(np.sort(original.radii) - np.sort(part.radii)).max() > part.tolerance:
        return None
    sheet = ground.sheet
    columns = [sheet.feature_degree, *(getattr(sheet.data, name) for name in COMPARED)]
    for turn in islice(_turns(original, part), MOTIONS):
        gaps, partners = part.tree.query(original.points @ turn, distance_upper_bound=part.tolerance)
        if np.isfinite(gaps).all() and all(
            np.allclose(column[original.vertices], column[part.vertices[partners]]) for column in columns
        ):
            copy = Copy(part.number, original.number, turn, part.center - original.center @ turn)
            if _covers(ground, original.faces[:: 1 + len(original.faces) // SAMPLES], copy):
                return copy
    return None


def _turns(original: _Part, part: _Part) -> Iterator[Floats]:
    """The rotations and mirrors that take two far-flung vertices of the original to vertices of the part."""

    def like(vertex: int, misses: Floats) -> Ints:
        # A duplicate mostly keeps the order of its vertices, so the same number is tried first.
        found = np.flatnonzero(
            np.maximum(misses, np.abs(part.radii - original.radii[vertex])) < part.tolerance
        )
        return found[np.argsort(found != vertex, kind="stable")]

    points = original.points
    first = int(original.radii.argmax())
    second = int(norm(cross(points, points[first])).argmax())
    frame, span = _frame(points[first], points[second]), norm(points[first] - points[second])
    for one in like(first, np.zeros(len(points)))[:MOTIONS]:
        for other in like(second, np.abs(norm(part.points - part.points[one]) - span)):
            image = _frame(part.points[one], part.points[other])
            yield frame.T @ image
            yield frame.T @ (image * [[1], [1], [-1]])


def _frame(first: Floats, second: Floats) -> Floats:
    """Three axes as rows: along the first vector, towards the second, and across both."""
    along, across = normalized(first), normalized(cross(first, second))
    return np.array([along, cross(across, along), across])


def _covers(ground: Ground, faces: Ints, copy: Copy) -> bool:
    """Whether these faces of the original come to lie on the copy, and face the same way."""
    mesh = ground.sheet.mesh
    points, normals = mesh.centroids[faces] @ copy.turn + copy.shift, mesh.normals[faces] @ copy.turn
    reach = np.full(len(faces), SAME_SURFACE * ground.unit)
    found, under = ground.faces.nearest(points, normals, np.full(len(faces), copy.part), reach)
    is_covered = (norm(found - points) < reach) & (dot(mesh.normals[under], normals) > 0)
    # The search for the nearest face may miss a sliver.
    return bool(np.average(is_covered, weights=mesh.areas[faces]) > 0.98)
