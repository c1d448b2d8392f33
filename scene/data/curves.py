"""Children of a mesh that show its field. The next of the same role replaces each, unless it was edited."""

from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ...core.curves.tracing import Polylines
from ...core.solver.result import Field
from ...core.support.arrays import Floats, frames_across
from . import palette
from .mesh.shape import Shape, fingerprint, mirror_modifiers
from .mesh.signatures import data_signature, signature

FLOW = "Flow"
SEPARATRICES = "Separatrices"
# The custom property that holds the signature of one of our materials.
MADE = "fieldlift_made"

# Sizes, as shares of the square root of the surface's area.
LINE_RADIUS = 0.0008
POLE_RADIUS = 0.007
# Blender's curves are drawn with this bevel times each point's radius.
POLE_WEIGHT = 4.0
# What changes on a child with no edit of the artist's.
FOLLOWS_ITS_PARENT = (
    "parent",
    "matrix_world",
    "matrix_local",
    "dimensions",
    "hide_render",
    "data",
    "modifiers",
    "material_slots",
    "active_material",
    "active_material_index",
)


def find_child(obj: Any, role: str) -> Any:
    for child in obj.children:
        if child.is_property_set("fieldlift") and child.fieldlift.role == role and child.library is None:
            return child
    return None


def put_child(obj: Any, role: str, data: Any, is_mirrored: bool = False) -> Any:
    """Show `data` in the object's child of this role. If the artist has edited that, it is theirs now."""
    child: Any
    while (child := find_child(obj, role)) is not None and _is_edited(child, type(data)):
        _hand_over(child)
    if child is None:
        child = bpy.data.objects.new(f"{obj.name} {role}", data)
        child.fieldlift.role, child.parent = role, obj
        link_beside(child, obj, bpy.context.scene)
        child.fieldlift.made_place = _object_signature(child)
    else:
        old, child.data = child.data, data
        if not old.users:
            bpy.data.batch_remove([old])
    data.name = child.name
    if is_mirrored:
        copy_mirrors(obj, child)
    child.fieldlift.made_signature = _data_signature(child)
    return child


def remove_child(obj: Any, role: str) -> None:
    """One that the artist has changed in any way, or has put to use, stays as theirs."""
    child = find_child(obj, role)
    if child is None:
        return
    users = bpy.data.user_map(subset=[child])[child]
    is_used = any(one.id_type not in ("SCENE", "COLLECTION", "SCREEN", "WORKSPACE") for one in users)
    made = child.fieldlift.made_place
    if is_used or _is_edited(child, type(child.data)) or (made and made != _object_signature(child)):
        _hand_over(child)
        return
    materials = {one.material for one in child.material_slots} - {None}
    bpy.data.batch_remove([child, child.data] if child.data.users == 1 else [child])
    for unused in [one for one in materials if not one.users]:
        if unused.get(MADE) == signature(unused, unused.node_tree, skip=[MADE]):
            bpy.data.materials.remove(unused)
        else:
            unused.use_fake_user = True


def _is_edited(child: Any, kind: type) -> bool:
    if type(child.data) is not kind or child.mode != "OBJECT":
        return True
    # Older formats have no signature, and an emptied curve has nothing to lose.
    made = child.fieldlift.made_signature
    return bool(made) and len(getattr(child.data, "splines", [None])) > 0 and made != _data_signature(child)


def _hand_over(child: Any) -> None:
    child.fieldlift.role = child.fieldlift.made_signature = child.fieldlift.made_place = ""
    # It may have been hidden for the overlay's sake.
    with suppress(RuntimeError):
        child.hide_set(False)


def _data_signature(child: Any) -> str:
    """Of all that `put_child` replaces."""
    # Appending numbers the names of materials.
    slots = [one.material is not None and one.material.name.split(".")[0] for one in child.material_slots]
    return fingerprint(data_signature(child.data), slots, signature(*mirror_modifiers(child)))


def _object_signature(child: Any) -> str:
    added = len(child.modifiers) - len(mirror_modifiers(child))
    return fingerprint(signature(child, skip=FOLLOWS_ITS_PARENT), added)


def is_editable(block: Any) -> bool:
    return block.library is None and block.override_library is None


def link_beside(new: Any, obj: Any, scene: Any) -> None:
    """Put an object in the collections that another has in this scene, where they can be edited."""
    shown = {scene.collection, *scene.collection.children_recursive}
    homes = [home for home in obj.users_collection if home in shown and is_editable(home)]
    for home in homes or [scene.collection]:
        home.objects.link(new)


def copy_mirrors(source: Any, target: Any) -> None:
    for old in mirror_modifiers(target):
        target.modifiers.remove(old)
    for mirror in mirror_modifiers(source):
        copy = target.modifiers.new(mirror.name, "MIRROR")
        for name in ("use_axis", "use_bisect_axis", "use_bisect_flip_axis", "use_clip", "merge_threshold"):
            setattr(copy, name, getattr(mirror, name))


def material(name: str, color: palette.Color) -> Any:
    """One of our plain materials. If it exists, the artist's changes to it stay."""
    found: Any = bpy.data.materials.get((name, None))  # type: ignore[arg-type]
    if found is None:
        found = bpy.data.materials.new(name)
        found.diffuse_color, found.roughness = palette.linear(color), 0.8
        for node in found.node_tree.nodes if found.node_tree else ():
            if node.type == "BSDF_PRINCIPLED":
                node.inputs["Base Color"].default_value = found.diffuse_color
        found[MADE] = signature(found, found.node_tree)
    return found


def write_flow(obj: Any, shape: Shape, field: Field, curves: Polylines) -> None:
    """The integral curves, and a small polygon on each pole."""
    size = field.surface.scale
    data = _new_curve(shape, curves, LINE_RADIUS * size)
    data.materials.append(material("Fieldlift Flow", palette.DARK))
    data.materials.append(material("Fieldlift Positive Pole", palette.POSITIVE))
    data.materials.append(material("Fieldlift Negative Pole", palette.NEGATIVE))
    normals = pole_normals(field)
    for vertex, index, normal in zip(field.singular_vertices, field.singular_indices, normals, strict=True):
        frame = frames_across(normal)
        ring = palette.pole_outline(index, field.degree) @ np.array([frame.real, frame.imag])
        ring = shape.vertices[vertex] + size * (POLE_RADIUS * ring + POLE_WEIGHT * LINE_RADIUS * normal)
        spline = _add_spline(data, _homogeneous(shape.local(ring)))
        spline.points.foreach_set("radius", [POLE_WEIGHT] * len(ring))
        spline.use_cyclic_u, spline.material_index = True, 1 if index > 0 else 2
    put_child(obj, FLOW, data, is_mirrored=True)
    yield_to_overlay(obj)


def write_separatrices(obj: Any, shape: Shape, field: Field, curves: Polylines) -> None:
    data = _new_curve(shape, curves, 2 * LINE_RADIUS * field.surface.scale)
    data.materials.append(material("Fieldlift Separatrix", palette.SEPARATRIX))
    put_child(obj, SEPARATRICES, data, is_mirrored=True)


def yield_to_overlay(obj: Any) -> None:
    """Keep the flow curves out of the viewport while the overlay draws the same lines. Renders show them."""
    child = find_child(obj, FLOW)
    if child is not None and not bpy.app.background:
        # Only an object in the present view layer can be hidden.
        with suppress(RuntimeError):
            child.hide_set(obj.fieldlift.show_overlay)


def reveal_orphans() -> None:
    """The curves of a deleted mesh would otherwise stay hidden, and turn up in a render."""
    layer: Any = bpy.context.view_layer
    for obj in layer.objects:
        if obj and obj.parent is None and obj.is_property_set("fieldlift") and obj.fieldlift.role == FLOW:
            obj.hide_set(False)


def pole_normals(field: Field) -> Floats:
    """The normal at each pole, on the side that the artist's faces look to."""
    surface, mesh = field.surface, field.surface.mesh
    corner = np.zeros(len(surface.vertices), np.int64)
    corner[surface.source_vertex[mesh.tail]] = np.arange(len(mesh.tail))
    corners = corner[field.singular_vertices]
    return mesh.vertex_normals[mesh.tail[corners]] * np.where(surface.flipped[corners // 3], -1, 1)[:, None]


def _new_curve(shape: Shape, curves: Polylines, radius: float) -> Any:
    data: Any = bpy.data.curves.new(FLOW, "CURVE")
    data.dimensions, data.bevel_depth, data.bevel_resolution = "3D", radius, 0
    points = _homogeneous(shape.local(curves.points + radius * curves.normals))
    for end, size in zip(np.cumsum(curves.sizes).tolist(), curves.sizes.tolist(), strict=True):
        _add_spline(data, points[end - size : end])
    return data


def _homogeneous(points: Floats) -> Floats:
    return np.column_stack([points, np.ones(len(points))]).astype(np.float32)


def _add_spline(data: Any, points: Floats) -> Any:
    spline = data.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", points.ravel())
    return spline
