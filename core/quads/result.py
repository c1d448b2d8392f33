"""The finished quads, in the caller's space, and the place on the input that each part of them came from."""

from dataclasses import dataclass, field

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.errors import Notice


@dataclass(frozen=True, eq=False)
class QuadMesh:
    """`vertices` (V, 3) in the caller's space, `faces` (Q, 4), and the input face under each quad.

    Each vertex came from a triangle of the input. `source_corners` (V, 3) gives its corners, as positions in
    the list of all the faces' corners, and `source_weights` (V, 3) the vertex's barycentric weights there.
    `patched` (Q,) marks the quads that the last resort made, where no grid would fit.
    In a cage for subdivision, `creased_edges` (n, 2) and `creased_vertices` (m,) have a crease weight of 1.
    """

    vertices: Floats
    faces: Ints
    source_faces: Ints
    notices: tuple[Notice, ...]
    source_corners: Ints
    source_weights: Floats
    patched: Bools
    creased_edges: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64), kw_only=True)
    creased_vertices: Ints = field(default_factory=lambda: np.zeros(0, np.int64), kw_only=True)
