"""What the artist asks of the singularities and the flow, on one mesh."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Complexes, Floats, Ints
from ...support.progress import Monitor
from ..domain import Domain, Winding
from ..network import Network
from .bounds import Bounds, hold, shape_bounds
from .routing import settle

# A path across a guide would twist the field along it, so paths go round where they can.
GUIDE_TOLL = 100.0
# As a share of the square root of the area.
PIN_CLEARANCE = 0.08


@dataclass(frozen=True, eq=False)
class Rules:
    """Per vertex: a `held` one must have its entry of `indices`, an `avoided` one should, and each
    singularity costs its entry of `prices`. Per face, `guides` is the pull of the guide strokes.
    """

    domain: Domain
    held: Bools
    avoided: Bools
    indices: Ints
    prices: Floats
    guides: Complexes | None

    @cached_property
    def bounds(self) -> Bounds:
        domain = self.domain
        bounds = hold(domain, shape_bounds(domain), self.held | self.avoided, self.indices)
        low, high = bounds.low, bounds.high
        # An opposite singularity beside a pin would undo it, and is just what the smoothest field wants.
        for sign in (1, -1):
            pins = np.flatnonzero(sign * self.indices[domain.vertex] > 0)
            if len(pins):
                near = np.isfinite(domain.network.nearest(pins, PIN_CLEARANCE)[0]) & domain.is_plain
                (low if sign > 0 else high)[near] = np.clip(0, low, high)[near]
        return bounds

    @cached_property
    def strained_bounds(self) -> Bounds:
        return hold(self.domain, shape_bounds(self.domain, strained=True), self.held, self.indices)

    @cached_property
    def network(self) -> Network:
        if self.guides is None:
            return self.domain.network
        mesh, grip = self.domain.mesh, np.minimum(np.abs(self.guides), 1)
        return self.domain.network.stretched(1 + GUIDE_TOLL * np.maximum(grip[mesh.left], grip[mesh.right]))

    def enforce(self, winding: Winding, monitor: Monitor, tidy: bool = True) -> None:
        """Move singularities to where they may be. `tidy` also clears those that merely should not be."""
        if tidy and settle(winding, self.bounds, monitor, network=self.network):
            return
        settle(winding, self.strained_bounds, monitor, network=self.network)
