"""The object that Remesh makes, and when the next one may take its place."""

from typing import Any

import bpy
import numpy as np

from ....core.quads import QuadMesh
from ..curves import copy_mirrors
from ..mesh.meshes import new_mesh, read_array, read_attribute, read_edges, read_polygons, write_attribute
from ..mesh.shape import Shape, fingerprint
from ..results import write_notices
from . import links
from .copies import add_beside, copy_settings, place_like
from .visibility import bring_back, show_alone

QUADS = "Quads"


def write_quads(source: Any, shape: Shape, quads: QuadMesh, hide_source: bool, old: Any = None) -> Any:
    """Make an object of the quads. Given an `old` result, that object gets them, and keeps all else."""
    mesh = new_mesh(f"{source.name} {QUADS}", shape.local(quads.vertices), quads.faces)
    mesh.shade_smooth()
    for slot in source.material_slots:
        mesh.materials.append(slot.material)
    for name, kind in (("material_index", "INT"), ("sharp_face", "BOOLEAN")):
        values = read_attribute(source.data, name, kind, "FACE")
        if values is not None:
            write_attribute(mesh, name, kind, "FACE", values[quads.source_faces])
    write_notices(mesh, quads.notices)
    if old is None:
        result = add_beside(source, mesh)
        result.show_wire = result.show_all_edges = True
        result.fieldlift.made_place = _place_signature(result)
    else:
        result = _refill(old, source, mesh)
    result.fieldlift.role = QUADS
    links.link(result, source)
    _transfer(source, result)
    copy_mirrors(source, result)
    copy_settings(source, result)
    result.fieldlift.made_signature = content_signature(result)
    if hide_source:
        show_alone(result, source)
    else:
        bring_back(result)
    return result


def replaceable(source: Any, preferred: int | None) -> Any:
    """The result that a new one may replace: the one with the `preferred` id, or else the newest."""
    layer: Any = bpy.context.view_layer
    results = [one for one in links.results_of(source) if layer.objects.get(one.name) == one]
    old = next((one for one in results if one.session_uid == preferred), results[-1] if results else None)
    if old is None or old.fieldlift.keep or old.data.users > 1 or old.data.library:
        return None
    return old if old.fieldlift.made_signature == content_signature(old) else None


def content_signature(obj: Any) -> str:
    """Changes with any edit that a new mesh would undo, but not with selecting, posing or moving."""
    mesh = obj.data
    parts: list[Any] = [
        read_polygons(mesh).corners,
        read_edges(mesh),
        [one.name for one in obj.vertex_groups],
    ]
    for attribute in sorted(mesh.attributes, key=lambda one: one.name):
        if not attribute.name.startswith(".") or attribute.name in (".sculpt_face_set", ".uv_seam"):
            values = read_attribute(mesh, attribute.name, attribute.data_type, attribute.domain)
            # Blender adds and drops attributes that are all zero as it changes modes.
            parts += [values] if values is not None and values.any() else []
    if obj.vertex_groups:
        weights = [(one.index, g.group, g.weight) for one in mesh.vertices for g in one.groups if g.weight]
        parts.append(np.array(sorted(weights)))
    for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
        parts.append(read_array(key.points, "co", (3,)))
    # What is sculpted on a Multires modifier cannot be read, so having one counts as an edit.
    return fingerprint(*parts, len(mesh.materials), any(one.type == "MULTIRES" for one in obj.modifiers))


def _refill(old: Any, source: Any, mesh: Any) -> Any:
    previous, old.data = old.data, mesh
    name = previous.name
    bpy.data.meshes.remove(previous)
    mesh.name = name
    # Unless the artist has moved the result, it follows a source that has had its transform applied.
    if old.fieldlift.made_place == _place_signature(old):
        place_like(old, source)
        old.fieldlift.made_place = _place_signature(old)
    return old


def _place_signature(obj: Any) -> str:
    return fingerprint(np.array(obj.matrix_basis), np.array(obj.matrix_parent_inverse), obj.parent is None)


def _transfer(obj: Any, new: Any) -> None:
    mesh = obj.data
    kinds = ["VGROUP_WEIGHTS"] * bool(obj.vertex_groups) + ["UV"] * bool(mesh.uv_layers)
    domains = {color.domain for color in mesh.color_attributes}
    kinds += ["COLOR_VERTEX"] * ("POINT" in domains) + ["COLOR_CORNER"] * ("CORNER" in domains)
    if not kinds:
        return
    # Data Transfer reads the evaluated shape, so it is given a stand-in without modifiers or shape keys.
    bare = bpy.data.objects.new(obj.name, mesh)
    bare.show_only_shape_key = True
    context: Any = bpy.context
    context.scene.collection.objects.link(bare)
    try:
        context.view_layer.update()
        with context.temp_override(object=bare, active_object=bare, selected_editable_objects=[new]):
            for kind in kinds:
                bpy.ops.object.data_transfer(
                    data_type=kind,  # type: ignore[arg-type]
                    vert_mapping="POLYINTERP_NEAREST",
                    loop_mapping="POLYINTERP_NEAREST",
                    use_object_transform=False,
                    layers_select_src="ALL",
                    layers_select_dst="NAME",
                )
    finally:
        bpy.data.objects.remove(bare)
    for layer in new.data.uv_layers:
        layer.active_render = mesh.uv_layers[layer.name].active_render
    if mesh.uv_layers.active:
        new.data.uv_layers.active = new.data.uv_layers.get(mesh.uv_layers.active.name)
    for name in ("active_color_name", "default_color_name") if domains else ():
        setattr(new.data.attributes, name, getattr(mesh.attributes, name))
