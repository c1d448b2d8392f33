"""What is made from a field: the quad object, seams and a UV map."""

from typing import Any

import bpy
import numpy as np

from ....core.quads import QuadMesh
from ....core.support.arrays import Floats, Ints, pair_keys
from ....core.support.errors import FieldliftError
from ..curves import copy_mirrors, yield_to_overlay
from ..mesh.meshes import new_mesh, read_array, read_attribute, read_edges, writable, write_attribute
from ..mesh.shape import Shape
from ..results import write_notices
from .copies import add_beside, hide, leave_mode, make_active

QUADS = "Quads"
UV_NAME = "Fieldlift UV"


def write_quads(obj: Any, shape: Shape, quads: QuadMesh, hide_source: bool) -> None:
    """Make a new object in the place of `obj`, with its materials, groups, colours and UVs."""
    leave_mode()
    mesh = new_mesh(f"{obj.name} {QUADS}", shape.local(quads.vertices), quads.faces)
    mesh.shade_smooth()
    for slot in obj.material_slots:
        mesh.materials.append(slot.material)
    for name, kind in (("material_index", "INT"), ("sharp_face", "BOOLEAN")):
        values = read_attribute(obj.data, name, kind, "FACE")
        if values is not None:
            write_attribute(mesh, name, kind, "FACE", values[quads.source_faces])
    write_notices(mesh, quads.notices)
    new = add_beside(obj, mesh)
    new.fieldlift.role, new.fieldlift.source = QUADS, obj.name
    new.show_wire = new.show_all_edges = True
    _transfer(obj, new)
    copy_mirrors(obj, new)
    make_active(new)
    if hide_source:
        hide(obj)


def return_to_source(quads: Any) -> Any:
    layer: Any = bpy.context.view_layer
    source = layer.objects.get(quads.fieldlift.source)
    if source is None or source == quads or source.type != "MESH":
        raise FieldliftError(
            f'"{quads.fieldlift.source}" was renamed or deleted. Look for it in the Outliner.'
        )
    leave_mode()
    source.hide_set(False)
    yield_to_overlay(source)
    make_active(source)
    quads.hide_set(True)
    return source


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


def write_seams(obj: Any, edges: Ints) -> None:
    """Mark these edges as seams, beside those that are marked already."""
    with writable(obj) as mesh:
        own, count = read_edges(mesh), len(mesh.vertices)
        marked = np.isin(pair_keys(own[:, 0], own[:, 1], count), pair_keys(edges[:, 0], edges[:, 1], count))
        mesh.edges.foreach_set("use_seam", marked | read_array(mesh.edges, "use_seam", kind=bool))


def write_uvs(obj: Any, uvs: Floats) -> None:
    with writable(obj) as mesh:
        if (mesh.uv_layers.get(UV_NAME) or mesh.uv_layers.new(name=UV_NAME, do_init=False)) is None:
            raise FieldliftError("The mesh has as many UV maps as Blender allows. Remove one.")
        write_attribute(mesh, UV_NAME, "FLOAT2", "CORNER", uvs)
