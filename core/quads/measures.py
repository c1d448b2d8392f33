"""The figures by which an artist judges quads: poles, how far loops run, and the distance from the source."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Floats, Ints, norm, pair_keys
from ..surface.detail.nearest import Target
from ..surface.repair.polygons import Polygons
from .mesh.loops import FaceLoops
from .result import QuadMesh

if TYPE_CHECKING:
    from ..solver.result import Field

# On each of the two surfaces.
SAMPLES = 5000
# Of the points that find the nearest triangle, in quads.
SEARCH_STEP = 0.4


@dataclass(frozen=True)
class Figures:
    """Distances run both ways between the quads and the source, and are in quads of the size asked for."""

    faces: int
    poles: int
    loop_length: float
    mean_distance: float
    worst_distance: float


def edges_of(polygons: Polygons) -> tuple[Ints, Ints]:
    """Each edge (E, 2) once, and the number of faces on it."""
    tails, following = polygons.corners, np.arange(1, len(polygons.corners) + 1, dtype=np.int64)
    following[polygons.starts + polygons.sizes - 1] = polygons.starts
    count = int(tails.max(initial=0)) + 1
    keys, uses = np.unique(pair_keys(tails, tails[following], count), return_counts=True)
    return np.column_stack(np.divmod(keys, count)), uses


def poles_of(edges: Ints, uses: Ints) -> tuple[Ints, Ints]:
    """The vertices off the boundary at which other than four edges meet, and how many do."""
    valences = np.bincount(edges.ravel())
    valences[edges[uses == 1]] = 0
    poles = np.flatnonzero((valences > 0) & (valences != 4))
    return poles, valences[poles]


def measure_quads(field: Field, quads: QuadMesh, target_faces: int) -> Figures:
    """The figures of the quads that `quadrangulate(field, target_faces)` made."""
    faces, mesh, size = quads.faces, field.surface.mesh, target_faces**-0.5
    source = mesh.vertices[mesh.faces]
    halves = field.surface.to_unit(quads.vertices)[np.r_[faces[:, :3], faces[:, [0, 2, 3]]]]
    gaps = np.r_[_gaps(source, halves, size), _gaps(halves, source, size)] / size
    return Figures(
        faces=len(faces),
        poles=len(poles_of(*edges_of(Polygons(faces.ravel(), np.full(len(faces), 4, np.int64))))[0]),
        loop_length=FaceLoops.of(faces).mean_length,
        mean_distance=float(gaps.mean()),
        worst_distance=float(gaps.max()),
    )


def _gaps(triangles: Floats, others: Floats, size: float) -> Floats:
    """From points spread evenly over `triangles` (n, 3, 3) to the nearest place on `others`."""
    areas = np.cumsum(norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])))
    picked = triangles[np.searchsorted(areas, (np.arange(SAMPLES) + 0.5) * areas[-1] / SAMPLES)]
    points = np.einsum("nk,nkx->nx", np.random.default_rng(0).dirichlet(np.ones(3), SAMPLES), picked)
    # With no reach, the way that a triangle faces plays no part.
    target = Target(others, others[:, 0], np.zeros(len(others), np.int64), SEARCH_STEP * size)
    none = np.zeros(SAMPLES)
    return norm(target.nearest(points, points, none, none)[0] - points)
