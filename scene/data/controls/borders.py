"""The borders of materials, face sets and UV islands, as creases for the field to follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....core.carry import SourceMesh
from ....core.support.arrays import Floats, Ints, argmin_by, connected_labels, norm, ordered_keys
from ....core.support.errors import Notice
from ..mesh.meshes import read_attribute
from ..mesh.shape import Shape, fingerprint
from ..mesh.zigzags import area_vectors, straightened

# More patches than this are scraps, as scans and generated models have.
MOST_PATCHES = 150
# A patch of no more triangles and no greater share of the area than these is a stray bit of its neighbour.
CRUMB_TRIANGLES, CRUMB_AREA = 12, 0.002
CRUMB_ROUNDS = 3


class Traced(NamedTuple):
    """The shape's vertices with the borders straightened, and the edges along them.

    A face that has changed sides shows the data of its entry in `donors`.
    """

    vertices: Floats
    edges: Ints
    donors: Ints
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Borders:
    """Copies of the layers whose borders are asked for: labels on faces by their name, and a UV map."""

    labels: dict[str, Ints]
    uvs: Floats | None

    @classmethod
    def read(cls, settings: Any, mesh: Any) -> Borders | None:
        asked = {"materials": "material_index"} if settings.use_materials else {}
        asked |= {"face sets": ".sculpt_face_set"} if settings.use_face_sets else {}
        found = {what: read_attribute(mesh, name, "INT", "FACE") for what, name in asked.items()}
        labels = {what: values for what, values in found.items() if values is not None}
        uv_map = mesh.uv_layers.active if settings.use_uv_islands else None
        uvs = read_attribute(mesh, uv_map.name, "FLOAT2", "CORNER") if uv_map else None
        return cls(labels, uvs) if labels or uvs is not None else None

    @cached_property
    def signature(self) -> str:
        return fingerprint(*self.labels, *self.labels.values(), self.uvs)

    def trace(self, shape: Shape, fixed: Ints) -> Traced:
        """Slow, so it belongs in a background thread. The `fixed` vertices do not slide."""
        source = SourceMesh(shape.vertices, shape.polygons)
        layers = {what: labels[shape.polygons.corner_faces] for what, labels in self.labels.items()}
        layers |= {} if self.uvs is None else {"UV islands": self.uvs}
        is_border, notices = np.zeros(len(source.twins), bool), []
        for what, values in layers.items():
            twins = source.smooth_twins(source.corner_rows(values))
            if surplus_patches(source, source.pieces(twins)) <= MOST_PATCHES:
                is_border |= _without_crumbs(source, twins) != source.twins
            elif what == "UV islands":
                message = "The UV islands are too many to follow. After Remesh, Bake makes new UVs and maps."
                notices.append(Notice("atlas", message))
            else:
                message = f"The {what} form too many patches to follow. Merge the small ones."
                notices.append(Notice("creases", message))
        if not is_border.any():
            faces = np.arange(len(shape.polygons), dtype=np.int64)
            return Traced(shape.vertices, np.zeros((0, 2), np.int64), faces, tuple(notices))
        return Traced(*straightened(source, is_border, fixed), tuple(notices))


def surplus_patches(source: SourceMesh, patches: Ints) -> int:
    """How many more patches there are than separate parts."""
    faces = source.polygons.corner_faces[source.corners[:, 0]]
    sides = np.flatnonzero(source.twins >= 0)
    first, second = patches[faces[sides // 3]], patches[faces[source.twins[sides] // 3]]
    differ, count = first != second, int(patches.max()) + 1
    return count - int(connected_labels(first[differ], second[differ], count).max()) - 1


def _without_crumbs(source: SourceMesh, twins: Ints) -> Ints:
    """`twins`, with each crumb joined to the neighbour that it shares most edges with."""
    faces, twins = source.polygons.corner_faces[source.corners[:, 0]], twins.copy()
    areas = norm(area_vectors(source.polygons, source.vertices))
    for _ in range(CRUMB_ROUNDS):
        patches = source.pieces(twins)
        is_crumb = np.bincount(patches[faces]) <= CRUMB_TRIANGLES
        is_crumb &= np.bincount(patches, areas) < CRUMB_AREA * areas.sum()
        sides = np.flatnonzero(twins != source.twins)
        sides = sides[is_crumb[patches[faces[sides // 3]]]]
        if len(sides) == 0:
            break
        own, other = patches[faces[sides // 3]], patches[faces[source.twins[sides] // 3]]
        _, pairs, counts = np.unique(
            ordered_keys(own, other, len(is_crumb)), return_inverse=True, return_counts=True
        )
        sides = sides[other == other[argmin_by(own, -counts[pairs], len(is_crumb))[own]]]
        twins[sides], twins[source.twins[sides]] = source.twins[sides], sides
    return twins
