"""What a mesh file holds: a surface, and how it looks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import Notice
from ...surface.repair.polygons import Polygons


@dataclass(frozen=True)
class Texture:
    """An image in the words of MTL: `role` is a keyword such as map_Kd, and `options` go before the name.

    `image` is a path, which only `read_image` may open, or the content of a packed image.
    """

    role: str
    image: Path | bytes
    options: str = ""


class SampledImage(NamedTuple):
    """A texture of glTF: an image as in `Texture`, and the JSON of its sampler."""

    image: Path | bytes
    sampler: dict[str, Any]


@dataclass(frozen=True)
class Material:
    """`statements` are lines of MTL that name no file, such as "Kd 1 0 0".

    A material that came from glTF also has its whole JSON in `gltf`, with a `SampledImage` for the index of
    each texture. `beyond_mtl` names what only that holds.
    """

    name: str
    statements: tuple[str, ...] = ()
    textures: tuple[Texture, ...] = ()
    gltf: dict[str, Any] | None = None
    beyond_mtl: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """`colours` (V, 4) are sRGB and opacity from 0 to 1, and `uvs` has a row for each polygon corner.

    `face_materials` counts into `materials`, with -1 for none. `unread` names what else the file has.
    `companions` are the other files that were read, and `folders` those in which its images may be.
    `further_uvs` are the layers after `uvs`.
    """

    vertices: Floats
    polygons: Polygons
    colours: Floats | None = None
    uvs: Floats | None = None
    materials: tuple[Material, ...] = ()
    face_materials: Ints | None = None
    unread: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    companions: tuple[Path, ...] = ()
    folders: tuple[Path, ...] = ()
    further_uvs: tuple[Floats, ...] = ()

    @classmethod
    def plain(cls, vertices: Floats, faces: Ints | Sequence[Sequence[int]]) -> Model:
        if isinstance(faces, np.ndarray):
            return cls(vertices, Polygons(faces.ravel(), np.full(len(faces), faces.shape[1], np.int64)))
        corners = np.fromiter(chain.from_iterable(faces), np.int64)
        return cls(vertices, Polygons(corners, np.fromiter(map(len, faces), np.int64)))

    @property
    def faces(self) -> Ints:
        """(F, k), for polygons that are all of one size."""
        return self.polygons.corners.reshape(len(self.polygons), -1)

    @property
    def uv_layers(self) -> list[Floats]:
        return [] if self.uvs is None else [self.uvs, *self.further_uvs]

    @property
    def material_numbers(self) -> Ints:
        """`face_materials`, even if no face has one."""
        return (
            np.full(len(self.polygons), -1, np.int64) if self.face_materials is None else self.face_materials
        )

    @property
    def textures(self) -> list[Texture]:
        return [texture for material in self.materials for texture in material.textures]

    @property
    def is_opaque(self) -> bool:
        return self.colours is None or bool((self.colours[:, 3] > 1 - 1 / 255).all())


def unit_colours(channels: Floats, white: float | None = None) -> Floats:
    """RGBA from 0 to 1, from three or four channels. Text does not say whether white is 1 or 255."""
    channels = np.nan_to_num(np.asarray(channels, float))
    if white is None:
        # Fractions may overshoot a little, but bytes that are all under 2 would be black.
        white = 255 if channels.max() >= 2 else 1
    colours = np.ones((len(channels), 4))
    colours[:, : channels.shape[1]] = np.clip(channels / white, 0, 1)
    # Many writers fill an unused alpha with zeros.
    if not colours[:, 3].any():
        colours[:, 3] = 1
    return colours


def present(candidates: Mapping[str, object]) -> tuple[str, ...]:
    """The names whose values are true."""
    return tuple(name for name, is_there in candidates.items() if is_there)
