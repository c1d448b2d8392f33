"""Check the points that the artist gave, and find those of the other side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, Ints, frames_across, norm, normalized
from ..support.errors import FieldliftError
from ..surface.surface import Surface
from ..surface.symmetry.search import stepped

SIDED = ("eye_inner", "eye_outer", "mouth_corner")
POINTS = (*SIDED, "nose", "chin")
OTHER_POINTS = tuple(f"other_{name}" for name in SIDED)
# As shares of the face's size: how far a point may be off the surface, how near to another, and how far
# off the surface the face's mirror image may be on average.
OFF_SURFACE, APART, MISFIT = 0.15, 0.02, 0.02
ANGLES, SAMPLES, ROUNDS = 60, 300, 6


class SidesDiffer(FieldliftError):
    """The other side of this face is no mirror image, and needs points of its own."""


@dataclass(frozen=True, eq=False)
class Landmarks:
    """On one `part` of the repaired mesh. The corners (2, 3) have a row for each side."""

    eye_inner: Floats
    eye_outer: Floats
    mouth_corner: Floats
    nose: Floats
    chin: Floats
    part: int

    @classmethod
    def read(cls, surface: Surface, points: Mapping[str, ArrayLike]) -> Landmarks:
        given = {name: surface.to_unit(point) for name, point in _checked(points).items()}
        size, mesh = float(norm(given["eye_outer"] - given["chin"])), surface.mesh
        # Eyeballs and teeth are often parts of their own, and the nose is on the skin.
        part = int(mesh.parts[norm(mesh.vertices - given["nose"]).argmin()])
        for name, point in given.items():
            if norm(nearest(surface, part, point[None])[0][0] - point) > OFF_SURFACE * size > 0:
                raise FieldliftError(f"The point {name} is not on the face. Put it on the surface.")
        if lacking := [name for name in SIDED if f"other_{name}" not in given]:
            normal, offset = _mirror_plane(surface, part, given, size)
            for name in lacking:
                given[f"other_{name}"] = given[name] - 2 * (given[name] @ normal - offset) * normal
        _check_apart(given, size)
        inner, outer, corner = (np.array([given[name], given[f"other_{name}"]]) for name in SIDED)
        if norm(outer[0] - outer[1]) < norm(inner[0] - inner[1]):
            inner, outer = outer, inner
        if (corner[0] - corner[1]) @ (outer[0] - outer[1]) < 0:
            corner = corner[::-1]
        return cls(inner, outer, corner, given["nose"], given["chin"], part)


def nearest(surface: Surface, part: int, points: Floats) -> tuple[Floats, Ints]:
    """The nearest points of a part, and their triangles."""
    return surface.target.nearest(points, points, np.full(len(points), part), np.zeros(len(points)))


def _checked(points: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    if not isinstance(points, Mapping):
        raise FieldliftError(f"points must map these names to points: {', '.join(POINTS)}.")
    checked = {}
    for name, point in points.items():
        if name not in POINTS + OTHER_POINTS:
            raise FieldliftError(f"A face has no point {name!r}. It has {', '.join(POINTS + OTHER_POINTS)}.")
        try:
            checked[name] = np.array(point, float)
        except (TypeError, ValueError):
            checked[name] = np.zeros(0)
        if checked[name].shape != (3,) or not np.isfinite(checked[name]).all():
            raise FieldliftError(f"The point {name} must have three finite coordinates.")
    if missing := [name for name in POINTS if name not in points]:
        raise FieldliftError(f"The face needs these points too: {', '.join(missing)}.")
    _check_apart(checked, float(np.ptp(list(checked.values()), axis=0).max()))
    return checked


def _check_apart(points: dict[str, Floats], size: float) -> None:
    names, places = list(points), np.array(list(points.values()))
    for first, second in np.argwhere(np.triu(norm(places[:, None] - places) <= APART * size, 1)):
        raise FieldliftError(
            f"The points {names[first]} and {names[second]} are in one place. "
            "The eye's and the mouth's corners must lie apart, and off the middle of the face."
        )


def _mirror_plane(surface: Surface, part: int, given: dict[str, Floats], size: float) -> tuple[Floats, float]:
    """The face's own plane, which a turned head does not share with its body."""
    target, nose = surface.target, given["nose"]
    middle = np.mean([given[name] for name in POINTS], 0)
    near = np.flatnonzero(norm(target.samples - [*middle, 100.0 * part]) < 0.8 * size + target.step)
    samples = target.samples[near[:: 1 + len(near) // SAMPLES], :3]

    def images(normals: Floats, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """The surface nearest to the samples' images in each plane, its normals, and how far off it is."""
        mirrored = samples - 2 * (normals @ samples.T - offsets[:, None])[..., None] * normals[:, None]
        found, under = nearest(surface, part, mirrored.reshape(-1, 3))
        found = found.reshape(mirrored.shape)
        return found, target.facing[under].reshape(mirrored.shape), norm(found - mirrored)

    # It passes near the nose and the chin, which leaves one angle to be found.
    down = normalized(given["chin"] - nose)
    normals = (np.exp(1j * np.linspace(0, np.pi, ANGLES, False))[:, None] * frames_across(down[None])).real
    normals = normals[np.argsort(np.minimum(images(normals, normals @ nose)[2], 0.1 * size).mean(1))[:1]]
    offsets = normals @ nose
    for _ in range(ROUNDS):
        found, facing, gaps = images(normals, offsets)
        weights = 1 / (1 + (gaps / (2 * np.median(gaps) + 1e-9)) ** 2)
        # The step is damped for a shape of size 1 at the origin.
        normals, shifts = stepped(
            (samples - middle) / size,
            (found - middle) / size,
            facing,
            weights,
            normals,
            (offsets - normals @ middle) / size,
        )
        offsets = shifts * size + normals @ middle
    if images(normals, offsets)[2].mean() > MISFIT * size:
        raise SidesDiffer(
            "The two sides of this face differ, or the nose and the chin are off its middle. "
            "Give the corners of the other eye and the mouth too."
        )
    return normals[0], float(offsets[0])
