"""Attributes of every domain: read on Blender's thread, carried in the background, and written at the end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .....core.carry import Carrier
from .....core.carry.normals import SAME, are_designed, quad_normals
from .....core.quads import QuadMesh
from .....core.retouching import Retouched
from .....core.support.arrays import Bools, Floats, Ints, argmin_by, norm, normalized, pair_keys, ragged
from .....core.support.errors import Notice
from .....core.support.progress import Monitor
from ...controls.borders import MOST_PATCHES, surplus_patches
from ...controls.request import Request
from ...mesh.faces import as_quads
from ...mesh.meshes import read_array, read_attribute, read_edges, write_attribute
from ...mesh.shading import hard_edges
from ...mesh.shape import Shape
from ...mesh.zigzags import area_vectors
from .marks import MarkCarrier

# Blender's hidden attributes are its own business, but for these.
HIDDEN_BUT_CARRIED = (".sculpt_face_set", ".sculpt_mask", ".uv_seam")
BLENDED = ("FLOAT", "FLOAT2", "FLOAT_VECTOR", "FLOAT_COLOR", "BYTE_COLOR")
SEAMS = ("uv_seam", ".uv_seam")
# What artists call each mark, and the switch under Run Along that gives it edges.
MARKS = {
    "sharp_edge": ("sharp edges", "Sharp Edges"),
    **dict.fromkeys(SEAMS, ("seams", "Seams")),
    "crease_edge": ("creases", "By Angle"),
    "bevel_weight_edge": ("bevel weights", "By Angle"),
}


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    kind: str
    domain: str
    values: Floats

    @property
    def is_uv(self) -> bool:
        return (self.kind, self.domain) == ("FLOAT2", "CORNER")


@dataclass(frozen=True, eq=False)
class Layers:
    """A mesh's attributes. Those on edges are in the order of `edges`. `normals` are its custom ones."""

    layers: list[Layer]
    edges: Ints
    corner_edges: Ints | None = None
    notices: tuple[Notice, ...] = ()
    active_uv: str = ""
    normals: Floats | None = None

    @classmethod
    def read(cls, mesh: Any, shape: Shape) -> Layers:
        layers, left = [], []
        for one in mesh.attributes:
            is_own = one.name.startswith((".", "fieldlift_")) and one.name not in HIDDEN_BUT_CARRIED
            if is_own or one.name in ("position", "custom_normal"):
                continue
            values = read_attribute(mesh, one.name, one.data_type, one.domain)
            if values is None:
                left.append(f'the attribute "{one.name}"')
            else:
                layers.append(Layer(one.name, one.data_type, one.domain, values))
        if mesh.has_custom_normals and (is_hard := hard_edges(mesh, shape)).any():
            # Normals that say no more than this are left behind.
            layers = [one for one in layers if one.name != "sharp_edge"]
            layers.append(Layer("sharp_edge", "BOOLEAN", "EDGE", is_hard))
        active_uv = mesh.uv_layers.active.name if mesh.uv_layers.active else ""
        normals = read_array(mesh.corner_normals, "vector", (3,)) if mesh.has_custom_normals else None
        if not any(layer.domain == "EDGE" for layer in layers):
            return cls(layers, np.zeros((0, 2), np.int64), None, not_carried(left), active_uv, normals)
        corner_edges = read_attribute(mesh, ".corner_edge", "INT", "CORNER")
        return cls(layers, read_edges(mesh), corner_edges, not_carried(left), active_uv, normals)

    def carried(self, request: Request, quads: QuadMesh, monitor: Monitor) -> Layers:
        """The same layers on the quads. This touches nothing of Blender's."""
        if isinstance(quads, Retouched) and (quads.polygons.sizes != 4).any():
            return self._carried_to_polygons(request, quads, monitor)
        quads = replace(quads, source_faces=request.donors_of(quads.source_faces))
        carrier = Carrier(request.vertices, request.shape.polygons, quads)
        marks = MarkCarrier(
            carrier.source.vertices, request.shape.polygons, self.edges, self.corner_edges, quads
        )
        layers: list[Layer] = []
        notices = list(self.notices)
        # Seams come last, as they follow the UVs.
        for number, layer in enumerate(sorted(self.layers, key=lambda one: one.domain == "EDGE")):
            monitor.report(number / len(self.layers))
            if layer.domain == "EDGE":
                uvs = [one.values for one in layers if one.is_uv and layer.name in SEAMS]
                values, lost = marks.carry(layer.values, uvs)
                notices += [_lost_marks(layer.name, lost)] * bool(len(lost))
            elif layer.is_uv and request.vertices is not request.shape.vertices:
                values = carrier.corner_values(
                    carrier.source.slid_values(layer.values, request.shape.vertices)
                )
            else:
                values = _values_on_quads(layer, carrier, quads)
            layers.append(replace(layer, values=values))
        for layer in [one for one in self.layers if one.is_uv and one.name == self.active_uv]:
            count = surplus_patches(carrier.source, carrier.source.islands(layer.values))
            if count > MOST_PATCHES:
                notices.append(_scrappy_atlas(count))
        normals = None
        if self.normals is not None and are_designed(carrier.source, self.normals):
            normals = quad_normals(carrier, self.normals)
            # Importers flag a face flat if its normals are its own. The quads' normals say that already.
            may_be_flat = ~carrier.face_values(_has_own_normal(request.shape, self.normals))
            layers = [
                replace(one, values=one.values & may_be_flat) if one.name == "sharp_face" else one
                for one in layers
            ]
        return Layers(layers, marks.quad_edges, None, tuple(notices), normals=normals)

    def _carried_to_polygons(self, request: Request, made: Retouched, monitor: Monitor) -> Layers:
        """Data is carried to quads, so other faces are cut into those for the while."""
        corners, faces = as_quads(made.polygons, np.arange(len(made.polygons), dtype=np.int64))
        pieces = QuadMesh(
            made.vertices, made.polygons.corners[corners], made.source_faces[faces], (),
            made.source_corners, made.source_weights, made.patched[faces],
        )  # fmt: skip
        carried = self.carried(request, pieces, monitor)
        of_corners, of_faces = (np.unique(one, return_index=True)[1] for one in (corners, faces))

        def joined(layer: Layer) -> Layer:
            if layer.domain == "CORNER":
                return replace(layer, values=layer.values.reshape(corners.size, -1)[of_corners])
            return replace(layer, values=layer.values[of_faces]) if layer.domain == "FACE" else layer

        normals = None if carried.normals is None else carried.normals.reshape(-1, 3)[of_corners]
        return replace(carried, layers=list(map(joined, carried.layers)), normals=normals)

    def write(self, mesh: Any, source: Any) -> None:
        """Put carried layers on the quads' mesh, with the same ones active as on the `source` mesh."""
        own, count = read_edges(mesh), len(mesh.vertices)
        carried_keys, own_keys = (pair_keys(one[:, 0], one[:, 1], count) for one in (self.edges, own))
        order = np.searchsorted(carried_keys, own_keys)
        for layer in self.layers:
            values = layer.values[order] if layer.domain == "EDGE" else layer.values
            write_attribute(mesh, layer.name, layer.kind, layer.domain, values)
        if self.normals is not None:
            mesh.normals_split_custom_set(self.normals.reshape(-1, 3))
        for uv_map in source.uv_layers:
            if uv_map.active_render and uv_map.name in mesh.uv_layers:
                mesh.uv_layers[uv_map.name].active_render = True
        if source.uv_layers.active and source.uv_layers.active.name in mesh.uv_layers:
            mesh.uv_layers.active = mesh.uv_layers[source.uv_layers.active.name]
        for name in ("active_color_name", "default_color_name"):
            if getattr(source.attributes, name) in mesh.color_attributes:
                setattr(mesh.attributes, name, getattr(source.attributes, name))


def not_carried(things: list[str]) -> tuple[Notice, ...]:
    return (Notice("data", f"Not carried over: {', '.join(things)}.", is_warning=False),) if things else ()


def _values_on_quads(layer: Layer, carrier: Carrier, quads: QuadMesh) -> Floats:
    values, is_blended = layer.values, layer.kind in BLENDED
    if layer.domain == "FACE":
        return carrier.face_values(values)
    if layer.domain == "POINT":
        return carrier.vertex_values(values) if is_blended else carrier.vertex_labels(values)
    if is_blended:
        return carrier.corner_values(values, extrapolate=layer.is_uv)
    # Labels must not be mixed, so each corner takes that of the nearest corner of the face under its quad.
    polygons, points = carrier.source.polygons, carrier.source.vertices
    faces = quads.source_faces.repeat(4)
    rows, ranks = ragged(polygons.sizes[faces])
    tried = polygons.starts[faces][rows] + ranks
    gaps = norm(points[polygons.corners[tried]] - quads.vertices[quads.faces.ravel()][rows])
    return values[tried[argmin_by(rows, gaps, len(faces))]]


def _has_own_normal(shape: Shape, normals: Floats) -> Bools:
    polygons = shape.polygons
    own = normalized(area_vectors(polygons, shape.positions))[polygons.corner_faces]
    return np.maximum.reduceat(norm(normals - own), polygons.starts) < SAME


def _lost_marks(name: str, vertices: Ints) -> Notice:
    marks, switch = MARKS.get(name, (f'marks of "{name}"', "By Angle"))
    message = (
        f"Some {marks} were not carried over, as no edges run along them. "
        f"{switch}, under Run Along, or more quads would keep them."
    )
    return Notice("data", message, vertices, is_warning=False)


def _scrappy_atlas(count: int) -> Notice:
    message = (
        f"The UV map is cut into over {count:,} scraps, too small for quads, so a texture will look torn. "
        "Press Bake to make new UVs and maps."
    )
    return Notice("atlas", message)
