"""A solved field, in the caller's own numbering."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..field.score import score
from ..field.transfer import directions
from ..field.triangle_field import TriangleField
from ..relaxation.admm import Relaxation
from ..support.arrays import Floats, Ints, sum_by
from ..support.errors import Notice
from ..surface.surface import Surface
from .constraints import Constraints
from .settings import Settings
from .symmetries import Symmetries
from .verdicts import broken_promises
from .workspace import Level


@dataclass(frozen=True, eq=False)
class Field:
    """What `solve` returns. docs/python.md lists the members that callers may rely on.

    `triangles` is the field on the repaired mesh. `relaxation` and the `level` that it ran on are None
    when no relaxation was run.
    """

    surface: Surface
    settings: Settings
    constraints: Constraints
    triangles: TriangleField
    relaxation: Relaxation | None = None
    level: Level | None = None

    @property
    def degree(self) -> int:
        return self.triangles.degree

    @cached_property
    def face_directions(self) -> Floats:
        """One unit arm in the plane of each input face (F, 3)."""
        return directions.on_polygons(self.surface, self.triangles, self.constraints.rules.domain.is_fixed)

    @cached_property
    def vertex_directions(self) -> Floats:
        """One unit arm at each input vertex (V, 3)."""
        return directions.on_vertices(self.surface, self.triangles)

    @cached_property
    def _input_indices(self) -> Ints:
        return sum_by(self.surface.source_vertex, self.triangles.indices, len(self.surface.vertices)).astype(
            np.int64
        )

    @cached_property
    def singular_vertices(self) -> Ints:
        return np.flatnonzero(self._input_indices)

    @cached_property
    def singular_indices(self) -> Ints:
        """In turns of 1/degree. For crosses, +1 is a valence-3 pole and -1 a valence-5 pole."""
        return self._input_indices[self.singular_vertices]

    @property
    def symmetry(self) -> str:
        """The axes that the field is exactly mirrored in, whether they were asked for or found."""
        return "".join(sorted({plane.letter for plane in self.constraints.mirrors}))

    @property
    def symmetries(self) -> Symmetries | None:
        """All of its symmetry: tilted planes, a near mirror image and equal sectors too."""
        return Symmetries(self.surface, self.constraints.symmetry) if self.constraints.mirrors else None

    @property
    def mask_holds(self) -> bool:
        """Whether a recount finds no singularity under the hard mask."""
        return not self.triangles.indices[self.constraints.forbidden].any()

    @cached_property
    def score(self) -> float:
        return score(self.triangles, self.settings.singularity_cost, self.settings.fiber_radius)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        broken = broken_promises(self.surface, self.constraints, self.triangles, self.settings)
        return (*broken, *self.constraints.notices, *self.surface.notices)

    @cached_property
    def working_vertex(self) -> Ints:
        """The relaxation's vertex for each input vertex, or -1."""
        if self.level is None:
            return np.full(len(self.surface.vertices), -1)
        nodes, place = np.unique(self.level.domain.vertex, return_index=True)[1], self.surface.mesh_vertex
        return np.where(place >= 0, nodes[self.level.coarsening.cell[place]], -1)
