"""How near a relaxed solution is to one sharp field.

Everything here lives on the relaxation's own mesh, `relaxation.problem.mesh`. `field.working_vertex` maps
the caller's vertices to it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import TAU, Floats, sum_by, wrap
from .admm import Relaxation

# The paper calls a current concentrated when this share of its mass is within π/2 of the field.
CONCENTRATED = 0.65
SHARP = 0.85
# Mass spread evenly round a fiber is this far, in W₂, from any one angle.
UNIFORM_DISTANCE = np.pi / np.sqrt(3)


@dataclass(frozen=True, eq=False)
class Exactness:
    """The paper's two measures of exact recovery. Angles are along the fiber: degree times an arm's angle.

    `concentration` is the share of a fiber's mass within each of `offsets` of the field, averaged by area.
    `distances` (V,) is each fiber's W₂ distance from the field's angle, and `mean_distance` its average.
    """

    offsets: Floats
    concentration: Floats
    distances: Floats
    mean_distance: float

    @property
    def share(self) -> float:
        """The concentration at π/2: one half if all directions are equally likely, and 1 if only one is."""
        return float(np.interp(np.pi / 2, self.offsets, self.concentration))

    @property
    def is_concentrated(self) -> bool:
        return self.share >= CONCENTRATED

    @property
    def verdict(self) -> str:
        """What these numbers mean, for an artist."""
        weight = f"{self.share:.0%} of its weight lies near the field"
        if self.share >= SHARP:
            return f"The solution is concentrated: {weight}, so the solver clearly prefers this flow."
        if self.is_concentrated:
            return f"The solution is partly concentrated: {weight}. In places, other flows are about as good."
        return (
            f"The solution is diffuse: {weight}, where 50% would be no preference at all. Many flows are "
            "about equally good here, and a small change may move the poles. Guides, creases or following "
            "the curvature settle the choice."
        )


def mass_density(relaxation: Relaxation) -> Floats:
    """|Σ| at each fiber sample and corner (N, F, 3). Sample j lies at angle 2πj/N in the face's frame."""
    current = relaxation.current()
    # The last iterate meets p ≥ 0 only up to its residual.
    np.maximum(current[2], 0, out=current[2])
    return np.sqrt(np.square(current, out=current).sum(axis=0))


def fibers(relaxation: Relaxation) -> Floats:
    """Each face's fiber (F, N): |Σ| at the angles 2πj/N in its frame."""
    return mass_density(relaxation).mean(axis=2).T


def fourier_components(relaxation: Relaxation) -> Floats:
    """The size of frequencies 1 to K - 1 at each vertex (K - 1, V), as a share of its size on the boundary.

    It is about 1 where the field is sharp, and falls to 0 at singularities and where it is diffuse.
    """
    problem = relaxation.problem
    return np.abs(relaxation.coefficients) / (1 - 2 * problem.frequencies / problem.fiber_samples)[:, None]


def measure(relaxation: Relaxation) -> Floats:
    """Γ at each vertex (V,), in turns of 1/degree. Each edge gives half of its own to either end."""
    mesh = relaxation.problem.mesh
    ends = np.concatenate([mesh.tail[mesh.inner], mesh.head[mesh.inner]])
    return sum_by(ends, np.tile(relaxation.gamma / 2, 2), len(mesh.vertices))


def exactness(relaxation: Relaxation, steps: int = 64) -> Exactness:
    """Compare the current with the field that the paper extracts from it, conj(p_1)."""
    problem, mesh = relaxation.problem, relaxation.problem.mesh
    count, vertices = len(mesh.vertices), mesh.tail
    field = problem.degree * problem.corner_transport.ravel() - np.angle(relaxation.coefficients[0])[vertices]
    masses = mass_density(relaxation).reshape(problem.fiber_samples, -1)
    masses *= np.repeat(mesh.areas, 3)
    masses /= sum_by(vertices, masses.sum(axis=0), count)[vertices]
    areas = mesh.vertex_areas / mesh.areas.sum()
    squares, fine = np.zeros(count), 64 * steps
    histogram = np.zeros(fine + 1)
    for angle, mass in zip(problem.fiber_angles, masses, strict=True):
        apart = np.abs(wrap(angle - field))
        squares += sum_by(vertices, mass * apart**2, count)
        histogram += sum_by(np.rint(apart * fine / np.pi).astype(np.int64), mass * areas[vertices], fine + 1)
    offsets = np.linspace(0, np.pi, steps + 1)
    arcs = _within(np.linspace(0, np.pi, fine + 1), offsets[:, None], TAU / problem.fiber_samples)
    distances = np.sqrt(squares)
    return Exactness(offsets, arcs @ histogram, distances, float(areas @ distances))


def _within(middles: Floats, offsets: Floats, width: float) -> Floats:
    """The share of an arc of the fiber that lies within `offsets` of zero.

    A sample stands for the arc round it, or the curve would jump at each multiple of 2π/N.
    """
    overlaps = (
        np.minimum(middles + width / 2, turn + offsets) - np.maximum(middles - width / 2, turn - offsets)
        for turn in (0, TAU)
    )
    return np.maximum(list(overlaps), 0).sum(axis=0) / width
