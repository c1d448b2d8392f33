"""Check the artist's controls on finished quads: the hard mask, each pin and each exact guide."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..quads.mesh.loops import edge_loops, shortfall
from ..support.arrays import Bools, Ints, norm
from .draft import Draft
from .source import Source

# In quads: how near its pin a pole must be, and how far a pin of index 0 keeps poles away.
AT_PIN, CLEAR_OF_PIN = 0.25, 0.5


@dataclass(frozen=True, eq=False)
class Breaches:
    """`masked` lists the draft's poles under the mask, and `pins` the source's vertices whose pin is not met.

    `guides` says what each stroke that is not met lacks. `pinned` lists the draft's poles that meet a pin.
    """

    masked: Ints
    pins: Ints
    guides: dict[int, str]
    pinned: Ints
    # The masked poles that lie where creases meet, and that no quads could do without.
    cornered: Ints

    @classmethod
    def of(cls, source: Source, draft: Draft) -> Breaches:
        mesh, poles = draft.mesh, draft.mesh.poles
        under = source.nearest_vertices(mesh.points[poles], draft.under_vertices[poles])
        masked = source.constraints.forbidden[under]
        is_corner = (
            norm(source.surface.mesh.vertices[under] - mesh.points[poles]) < AT_PIN * mesh.vertex_sizes[poles]
        )
        if masked.any():
            is_corner &= source.constraints.rules.domain.natural_indices[under] == 4 - mesh.valences[poles]
        indices = source.constraints.rules.indices[source.pins, None]
        gaps = (
            norm(source.surface.mesh.vertices[source.pins, None] - mesh.points[poles])
            / mesh.vertex_sizes[poles]
        )
        meets: Bools = (gaps < AT_PIN) & (mesh.valences[poles] == 4 - indices)
        is_met = np.where(indices[:, 0] == 0, ~(gaps < CLEAR_OF_PIN).any(1), meets.any(1))
        guides = {}
        if source.strokes:
            loops = edge_loops(mesh)
            lacks = [shortfall(mesh, loops, stroke, source.unit) for stroke in source.strokes]
            guides = {number: lack for number, lack in enumerate(lacks) if lack}
        return cls(
            poles[masked],
            source.pins[~is_met & source.is_own_pin],
            guides,
            poles[meets.any(0)],
            poles[masked & is_corner],
        )

    def __len__(self) -> int:
        return len(self.masked) + len(self.pins) + len(self.guides)

    def is_no_worse_than(self, other: Breaches) -> bool:
        """Whether all that held there holds here."""
        holds = set(self.pins) <= set(other.pins) and set(self.guides) <= set(other.guides)
        return holds and len(self.masked) <= len(other.masked)
