"""The data of new faces, read from the mesh that they lie on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....core.carry import SourceMesh
from ....core.carry.source import blend
from ....core.support.arrays import Floats, Ints, argmin_by, norm, ordered_keys, ragged
from ....core.support.errors import Notice
from ....core.support.progress import SILENT
from ....core.surface.repair.polygons import Polygons
from ..controls.request import Request
from ..mesh.faces import corners_of, some_faces
from ..mesh.meshes import read_array, read_attribute, read_edges
from ..mesh.shape import Shape
from ..outputs.carry.layers import BLENDED, HIDDEN_BUT_CARRIED, MARKS, Layer, Layers
from .cage import Cage
from .covers import Cover, Covers
from .patch import Patch

# Custom normals are carried as a layer of this name, which no attribute of the artist's can have.
NORMALS = ".normals"


@dataclass(frozen=True, eq=False)
class Deformation:
    """For some vertices, their `weights` (n, groups) and their `offsets` (n, keys, 3) from the basis."""

    weights: Floats
    offsets: Floats

    @classmethod
    def read(cls, obj: Any, mesh: Any, vertices: Ints) -> Deformation:
        weights = np.zeros((len(vertices), len(obj.vertex_groups)))
        # Python reads weights one by one, so only these vertices are read.
        for row, vertex in enumerate(vertices.tolist() if weights.size else ()):
            for one in mesh.vertices[vertex].groups:
                if one.group < weights.shape[1]:
                    weights[row, one.group] = one.weight
        shapes = np.zeros((len(vertices), len(key_blocks(obj)), 3))
        for column, key in enumerate(key_blocks(obj)):
            # In Edit Mode the keys are those from before it was entered.
            if len(key.points) == len(mesh.vertices):
                shapes[:, column] = read_array(key.points, "co", (3,))[vertices]
        return cls(weights, shapes - shapes[:, :1])

    @classmethod
    def under(cls, obj: Any, mesh: Any, polygons: Polygons, cover: Cover) -> Deformation:
        """That of the vertices of a cover, which lies on these polygons of the object."""
        used, rows = np.unique(polygons.corners[cover.quads.source_corners], return_inverse=True)
        own, rows, shares = cls.read(obj, mesh, used), rows.reshape(-1, 3), cover.quads.source_weights
        return cls(blend(shares, own.weights[rows]), blend(shares, own.offsets[rows]))


@dataclass(frozen=True, eq=False)
class Values:
    """The data on a cover."""

    cover: Cover
    layers: Layers
    deformation: Deformation


def key_blocks(obj: Any) -> list[Any]:
    return list(obj.data.shape_keys.key_blocks) if obj.data.shape_keys else []


def read_layers(mesh: Any) -> list[Layer]:
    """The attributes that new faces must be given. Blender fills in its own."""
    layers = []
    for one in mesh.attributes:
        is_own = one.name.startswith(".") and one.name not in HIDDEN_BUT_CARRIED
        if not (is_own or one.name.startswith("fieldlift_") or one.name == "position"):
            values = read_attribute(mesh, one.name, one.data_type, one.domain)
            layers += [] if values is None else [Layer(one.name, one.data_type, one.domain, values)]
    return layers


def has_packed_normals(mesh: Any) -> bool:
    """Whether custom normals are stored against the faces round them, and not as plain vectors."""
    stored = mesh.attributes.get("custom_normal")
    return bool(mesh.has_custom_normals) and (stored is None or stored.data_type != "FLOAT_VECTOR")


def from_old_quads(result: Any, request: Request, cage: Cage, patch: Patch, covers: Covers) -> Values | None:
    """The result must be out of Edit Mode, and still be the cage."""
    if (cover := covers.on_old) is None:
        return None
    mesh, polygons = result.data, some_faces(cage.polygons, covers.donors)
    corners = corners_of(cage.polygons, covers.donors)
    sides = np.asarray(read_attribute(mesh, ".corner_edge", "INT", "CORNER"))[corners]
    edges, corner_edges = np.unique(sides, return_inverse=True)
    layers = read_layers(mesh)
    if has_packed_normals(mesh):
        layers.append(
            Layer(NORMALS, "FLOAT_VECTOR", "CORNER", read_array(mesh.corner_normals, "vector", (3,)))
        )
    rows: dict[str, Any] = {"POINT": slice(None), "EDGE": edges, "FACE": covers.donors, "CORNER": corners}
    old = {one.name: replace(one, values=one.values[rows[one.domain]]) for one in layers}
    donor = Request(Shape(cage.positions, polygons, np.eye(3)), request.settings)
    carried = Layers(list(old.values()), read_edges(mesh)[edges], corner_edges).carried(
        donor, cover.quads, SILENT
    )
    surface, kept = SourceMesh(cage.positions, polygons), patch.kept_vertices[cover.vertices]
    for layer in carried.layers:
        if layer.domain == "CORNER" and layer.kind in BLENDED:
            _snap(layer.values, old[layer.name].values, surface, cover, kept)
    notices = _lost_marks() if carried.notices and old.keys() & MARKS.keys() else ()
    return Values(cover, replace(carried, notices=notices), Deformation.under(result, mesh, polygons, cover))


def _snap(new: Floats, old: Floats, surface: SourceMesh, cover: Cover, kept: Ints) -> None:
    """At a kept vertex, give each new corner the very value of an old one in its island."""
    polygons, islands, count = surface.polygons, surface.islands(old), len(surface.vertices)
    keys = ordered_keys(islands[polygons.corner_faces], polygons.corners, count)
    order = np.argsort(keys)
    quads, ranks = np.nonzero(kept[cover.quads.faces] >= 0)
    vertices = kept[cover.quads.faces[quads, ranks]]
    wanted = ordered_keys(islands[cover.quads.source_faces[quads]], vertices, count)
    starts, ends = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    rows, steps = ragged(ends - starts)
    tried = order[starts[rows] + steps]
    gaps = (old[tried] - new[quads[rows], ranks[rows]]).reshape(len(rows), old[0].size)
    best = argmin_by(rows, norm(gaps), len(wanted))
    found = best >= 0
    new[quads[found], ranks[found]] = old[tried[best[found]]]


def _lost_marks() -> tuple[Notice, ...]:
    message = "Some marked edges were lost, as no new edges run along them. Lock their faces to keep them."
    return (Notice("data", message, is_warning=False),)
