"""Carry on from an earlier field, changing it only near what the artist changed."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..field.domain import Winding
from ..field.rules.routing import retarget
from ..field.smoothing.smoother import smoothing_weights
from ..field.transfer import levels
from ..support.arrays import Bools, Floats, Ints
from ..support.linear.factors import factorize
from .result import Field
from .stages import Stages

# As shares of the square root of the area: how far from a change singularities may respond to it.
MASK_REACH, FLOW_REACH = 0.06, 0.15
GLOBAL_SETTINGS = (
    "singularity_cost", "fiber_radius", "fiber_samples", "curvature_alignment", "only_pins", "axes",
    "resolution", "max_iterations", "tolerance", "refine", "align_boundary", "crease_angle", "adaptivity",
    "find_creases", "find_symmetry",
)  # fmt: skip


def reopened(start: Field, vertices: Ints) -> Field:
    """The same start, with its singularities free to move near these input vertices."""
    flags = np.zeros(len(start.surface.vertices))
    flags[vertices] = 1
    rules = start.constraints.rules
    # A warm start looks again wherever the price of a singularity has changed.
    rules = replace(rules, prices=rules.prices + start.surface.gather(flags))
    return replace(start, constraints=replace(start.constraints, rules=rules))


class WarmStart:
    """`is_local` tells whether only the mask, pins, guides or marked creases have changed."""

    def __init__(self, stages: Stages, start: Field) -> None:
        self.stages, self.start = stages, start
        self.is_local = all(
            getattr(start.settings, name) == getattr(stages.settings, name) for name in GLOBAL_SETTINGS
        )
        self.is_local &= np.array_equal(start.surface.mesh.vertices, stages.level.fine.mesh.vertices)
        self.is_local &= start.constraints.mirrors == stages.constraints.mirrors
        old, new = start.constraints.rules, stages.constraints.rules
        mesh, count = new.domain.mesh, len(new.domain.mesh.faces)
        old_guides, new_guides = (
            np.zeros(count) if rules.guides is None else rules.guides for rules in (old, new)
        )
        turned = np.zeros(len(mesh.vertices), bool)
        turned[mesh.faces[np.abs(old_guides - new_guides) > 1e-3 * np.abs(new_guides)]] = True
        turned[mesh.tail[(old.domain.alignment != 0) != (new.domain.alignment != 0)]] = True
        self.flow_distances = self._distances(turned)
        painted = (old.held != new.held) | (old.indices != new.indices) | (old.prices != new.prices)
        before, after = (own.painted for own in (start.constraints, stages.constraints))
        painted |= np.abs(np.log((1 if before is None else before) / (1 if after is None else after))) > 0.05
        self.is_near: Bools = (self._distances(painted) < MASK_REACH) | (self.flow_distances < FLOW_REACH)

    def _distances(self, changed: Bools) -> Floats:
        """From each working vertex to the nearest changed one."""
        cells, mesh = np.unique(self.stages.coarsening.cell[changed]), self.stages.domain.mesh
        if len(cells) == 0:
            return np.full(len(mesh.vertices), np.inf)
        return sparse.csgraph.dijkstra(mesh.graph, indices=cells, min_only=True, limit=2 * FLOW_REACH)

    def winding(self) -> tuple[Winding, Bools]:
        """The earlier field under the new rules, and the nodes from which singularities may set out."""
        stages, earlier = self.stages, self.start.triangles
        domain, coarsening = stages.domain, stages.coarsening
        angles = np.angle(coarsening.restrict(np.exp(1j * earlier.angles), earlier.degree))
        indices = levels.restrict_indices(earlier.indices, coarsening, stages.level.fine, domain)
        if np.isfinite(self.flow_distances).any():
            angles = self._reflow(angles)
            fresh = Winding.from_angles(domain, angles).indices
            indices = np.where(self.flow_distances < FLOW_REACH, fresh, indices)
        winding = Winding.from_angles(domain, angles)
        retarget(winding, indices, 2.5 * domain.network.spacing, stages.monitor)
        self._move_pins(winding)
        before = winding.charges.copy()
        stages.admit(winding)
        return winding, self.is_near[domain.vertex] | (winding.charges != before)

    def _move_pins(self, winding: Winding) -> None:
        """A pin that is gone gives its singularity to a new pin, so that dragging one moves it."""
        stages, old = self.stages, self.start.constraints.rules
        change = stages.constraints.rules.indices - old.indices
        if change.any() and change.sum() == 0:
            change = levels.restrict_indices(change, stages.coarsening, stages.level.fine, stages.domain)
            retarget(winding, winding.indices + change, 0, stages.monitor)

    def _reflow(self, angles: Floats) -> Floats:
        """Diffuse the d-th powers near a new guide or crease, so that singularities can appear there."""
        domain, pull = self.stages.domain, self.stages.pull
        mesh, count = domain.mesh, len(angles)
        weights = smoothing_weights(mesh)
        links = sparse.csr_matrix(
            (weights * np.exp(1j * domain.degree * mesh.transport), (mesh.right, mesh.left)), (count, count)
        )
        links = links + links.conj().T
        remoteness = np.minimum(self.flow_distances[mesh.faces].mean(1) / FLOW_REACH, 2)
        targets = np.where(domain.is_fixed, 1e3, mesh.areas * (20 + 3000 * remoteness**4))
        targets = targets * np.exp(1j * np.where(domain.is_fixed, domain.fixed_angles, angles))
        targets = targets if pull is None else targets + pull
        diagonal = np.asarray(abs(links).sum(1)).ravel() + np.abs(targets)
        return np.angle(factorize(sparse.diags(diagonal) - links)(targets))
