"""Turn the passes of Cycles into images and plain values. Nothing here touches Blender."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from .....core.support.arrays import Bools, Floats
from .....core.support.progress import Monitor

FLAT_NORMAL = (0.5, 0.5, 1.0)
# A normal with less blue lies flat. With less than the second, its face is flipped, and it is turned round.
LEAST_BLUE, FLIPPED_BLUE = 0.56, 0.15
# A channel varies if it spans more than this, on the scale of its 8 bits.
SAME = 2.5 / 255
# Where a shader has a smaller share of the mix, its inputs cannot be told.
LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Maps:
    """Each channel is a plain value, or an image of bytes, (size, size, 1 or 3). Colours are sRGB there."""

    images: dict[str, Any]
    values: dict[str, Floats]
    emission_strength: float


def is_met(normals: Floats) -> Bools:
    """The pixels whose rays met the source soundly. Those that no ray reached are black."""
    blue = normals[..., 2]
    return (blue >= LEAST_BLUE) | ((blue < FLIPPED_BLUE) & normals.any(axis=2))


def make_maps(passes: dict[str, Floats], monitor: Monitor) -> Maps:
    """A pass is (size, size, 3), or (3,) if it is one value. `Shader.emitted` says what it holds."""
    is_sound = is_met(passes["normal"])
    spread = _Spreader(is_sound)

    def read(name: str) -> Floats:
        monitor.check()
        values = passes[name]
        return np.nan_to_num((values[is_sound] if values.ndim == 3 else values[None]).astype(np.float32))

    normals, (transparent, alpha, whole) = read("normal"), read("clear").T[..., None]
    lit, roughness, metallic = read("surface").T[..., None]
    solid, alpha = 1 - transparent, 1 - (whole - alpha)
    colors = read("color")
    # An image is black where it is clear, which would leave a dark fringe round a cut-out.
    colored = solid * (alpha >= LEAST_SHARE) if len(colors) > 1 else solid
    glow = read("emission")
    strength = max(float((glow / solid.clip(LEAST_SHARE)).max()), 1.0)
    # Each channel with the share of the mix that it was multiplied by, and its value where there is none.
    channels = {
        "Normal": (np.where(normals[:, 2:] < FLIPPED_BLUE, 1 - normals, normals), np.ones((1, 1)), 0.0),
        "Color": (colors, colored, 0.0),
        "Alpha": (alpha, np.ones((1, 1)), 0.0),
        "Metallic": (metallic, lit, 0.0),
        "Roughness": (roughness, lit, 1.0),
        "Emission": (glow / strength, solid, 0.0),
    }
    if "occlusion" in passes:
        channels["Occlusion"] = (read("occlusion")[:, :1], np.ones((1, 1)), 0.0)
    images, plain = {}, {}
    for name, (sums, shares, default) in channels.items():
        monitor.check()
        values = (sums / shares.clip(LEAST_SHARE)).clip(0, 1)
        is_known = np.broadcast_to(shares[:, 0] >= LEAST_SHARE, len(values))
        known = values[is_known] if is_known.any() else np.full((1, values.shape[1]), default)
        ends = np.array([known.min(axis=0), known.max(axis=0), *[FLAT_NORMAL] * (name == "Normal")])
        encode = to_srgb if name in ("Color", "Emission") else np.asarray
        if np.ptp(encode(ends), axis=0).max() <= SAME:
            plain[name] = np.median(known, axis=0)
        else:
            images[name] = spread(np.round(255 * encode(known)).astype(np.uint8), is_known)
    return Maps(images, plain, strength)


def to_srgb(linear: Floats) -> Floats:
    return np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


class _Spreader:
    """Gives every pixel the value of the nearest that has one, so that no seam shows from afar."""

    def __init__(self, is_sound: Bools) -> None:
        self._is_sound, self._nearest = is_sound, _nearest(is_sound)

    def __call__(self, values: Any, is_known: Bools) -> Any:
        """`values` are for those of the sound pixels that are known."""
        if is_known.all():
            return values[self._nearest]
        has_value = self._is_sound.copy()
        has_value[self._is_sound] = is_known
        return values[_nearest(has_value)]


def _nearest(is_chosen: Bools) -> Any:
    """For each pixel, the nearest chosen one, by its place among those."""
    rows, columns = ndimage.distance_transform_edt(~is_chosen, return_distances=False, return_indices=True)
    return (np.cumsum(is_chosen, dtype=np.int64).reshape(is_chosen.shape) - 1)[rows, columns]
