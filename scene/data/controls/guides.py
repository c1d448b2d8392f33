"""Guide strokes: those stored on the object, those of a curve object, and annotations."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ....core.support.arrays import Floats, dot, norm
from ....core.support.errors import FieldliftError
from ..mesh.anchors import Anchors
from ..mesh.meshes import read_array, read_edges, read_polygons, read_positions, readable
from ..mesh.shape import Shape

# An annotation counts as drawn on the surface within this share of the object's size.
ON_SURFACE = 0.05
# In a stroke, as a multiple of its usual step.
LONGEST_STEP = 6
SMOOTHING_ROUNDS = 3


def transformed(matrix: Any, points: Floats) -> Floats:
    matrix = np.array(matrix, float)
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def stored_strokes(obj: Any, shape: Shape | None = None) -> list[Floats]:
    """The object's own strokes, where they lie on the mesh as it is now."""
    guides = obj.fieldlift.guides
    if guides and shape is None:
        with readable(obj) as mesh:
            shape = Shape(read_positions(mesh), read_polygons(mesh), np.eye(3))
    return [_carried(guide, shape)[0] for guide in guides if shape]


def follow_mesh(obj: Any) -> None:
    """Move the guides with the surface that they were drawn on, and anchor those that are loose.

    Blender tells no one when it applies a transform or sets the origin, so the vertices have to.
    """
    if not obj.fieldlift.guides or obj.library or obj.data.is_editmode:
        return
    shape = Shape(read_positions(obj.data), read_polygons(obj.data), np.eye(3))
    if not (len(shape.polygons) and np.isfinite(shape.positions).all()):
        return
    for guide in obj.fieldlift.guides:
        points, anchors = _carried(guide, shape)
        if anchors is None and len(points):
            Anchors.under(points, shape.positions, shape.polygons, shape.topology).write(guide)
        elif anchors is not None and anchors.have_moved(shape.positions):
            guide.points.foreach_set("co", points.ravel())
            replace(anchors, places=shape.positions[anchors.vertices]).write(guide)


def _carried(guide: Any, shape: Shape) -> tuple[Floats, Anchors | None]:
    """A guide's points on this shape, and its anchors if they still hold."""
    points, anchors = read_array(guide.points, "co", (3,)), Anchors.read(guide)
    if anchors is None or anchors.topology != shape.topology or len(anchors.weights) != len(points):
        return points, None
    return anchors.carry(points, shape.positions), anchors


def read_guides(obj: Any, shape: Shape) -> list[tuple[Floats, float]]:
    """Every stroke in the object's space, with its strength."""
    settings = obj.fieldlift
    guides = list(zip(stored_strokes(obj, shape), (guide.strength for guide in settings.guides), strict=True))
    curve = settings.guide_object
    # Our pointer keeps a deleted curve alive, outside every collection.
    if curve is not None and curve.users_collection:
        # Rounded, so that moving both objects together leaves the result up to date.
        relative = np.round(np.array(obj.matrix_world.inverted_safe() @ curve.matrix_world, float), 5) + 0.0
        guides += [(transformed(relative, line), settings.guide_object_strength) for line in _lines(curve)]
    return [(points, strength) for points, strength in guides if len(points) > 1 and strength > 0]


def add_guide(obj: Any, points: Floats, strength: float = 1.0) -> None:
    if len(points) < 2 or not np.isfinite(points).all():
        raise FieldliftError("A guide needs at least two points, all of them finite.")
    settings = obj.fieldlift
    guide = settings.guides.add()
    guide.name, guide.strength = "Guide", strength
    for point in points:
        guide.points.add().co = point
    settings.active_guide = len(settings.guides) - 1
    follow_mesh(obj)
    obj.update_tag()


def tidy_strokes(points: Floats) -> list[Floats]:
    """A mouse's trail as strokes: parted where it jumped a gap, and without the jitter of whole pixels."""
    steps = norm(np.diff(points, axis=0))
    jumps = np.flatnonzero(steps > LONGEST_STEP * np.median(steps)) if len(steps) else np.zeros(0, np.int64)
    strokes = [stroke.copy() for stroke in np.split(points, jumps + 1) if len(stroke) > 2]
    for stroke in strokes * SMOOTHING_ROUNDS:
        stroke[1:-1] = (stroke[:-2] + 2 * stroke[1:-1] + stroke[2:]) / 4
    return strokes


def feet(stroke: Floats, point: Floats) -> Floats:
    """The nearest place to `point` on each segment of a stroke."""
    along = np.diff(stroke, axis=0)
    shares = dot(point - stroke[:-1], along) / np.maximum(dot(along, along), 1e-30)
    return stroke[:-1] + shares.clip(0, 1)[:, None] * along


def remove_guide(obj: Any, number: int) -> None:
    settings = obj.fieldlift
    if not 0 <= number < len(settings.guides):
        raise FieldliftError(f"There is no guide {number}: the object has {len(settings.guides)}.")
    settings.guides.remove(number)
    settings.active_guide = min(settings.active_guide, len(settings.guides) - 1)
    obj.update_tag()


def add_annotations(obj: Any, scene: Any) -> int:
    """Copy the visible annotation strokes that lie on the object, once each. Returns how many."""
    # Blender 5 renamed the property.
    notes = scene.annotation if hasattr(scene, "annotation") else scene.grease_pencil
    frames = [_shown_frame(layer, scene) for layer in (notes.layers if notes else ())]
    strokes = [read_array(stroke.points, "co", (3,)) for frame in frames if frame for stroke in frame.strokes]
    to_local = obj.matrix_world.inverted_safe()
    strokes = [transformed(to_local, points) for points in strokes if len(points) > 1]
    strokes = [points for points in strokes if _is_on_surface(obj, points)]
    if not strokes:
        raise FieldliftError(
            "No annotation lies on this object. Set the Annotate tool's Placement to Surface, and draw on it."
        )
    known = stored_strokes(obj)
    fresh = [new for new in strokes if not any(np.array_equal(old, np.float32(new)) for old in known)]
    for points in fresh:
        add_guide(obj, points)
    return len(fresh)


def _shown_frame(layer: Any, scene: Any) -> Any:
    begun = [frame for frame in layer.frames if frame.frame_number <= scene.frame_current]
    return None if layer.annotation_hide else max(begun, key=lambda frame: frame.frame_number, default=None)


def _is_on_surface(obj: Any, points: Floats) -> bool:
    reach = ON_SURFACE * float(np.linalg.norm(np.ptp(np.array(obj.bound_box), axis=0)))
    near = [obj.closest_point_on_mesh(Vector(point), distance=reach)[0] for point in points]
    return 2 * sum(near) > len(near)


def _lines(curve: Any) -> list[Floats]:
    """The middle lines of a curve object, in its own space."""
    data = curve.data
    if curve.type == "CURVES":
        return np.split(read_positions(data), [spline.first_point_index for spline in data.curves][1:])
    if curve.type != "CURVE":
        raise FieldliftError(f'The guide object "{curve.name}" is not a curve. Choose another.')
    if not (data.bevel_depth or data.extrude or data.bevel_object or data.dimensions == "2D"):
        return _wires(curve)
    bare = bpy.data.objects.new(curve.name, data.copy())
    copy: Any = bare.data
    try:
        copy.dimensions, copy.bevel_depth, copy.extrude, copy.bevel_object = "3D", 0, 0, None
        return _wires(bare)
    finally:
        bpy.data.batch_remove([bare, copy])


def _wires(curve: Any) -> list[Floats]:
    try:
        mesh = curve.to_mesh()
        if mesh is None or not mesh.edges:
            return []
        positions, edges = read_positions(mesh), read_edges(mesh)
    finally:
        curve.to_mesh_clear()
    chains = np.split(edges, np.flatnonzero(edges[1:, 0] != edges[:-1, 1]) + 1)
    return [positions[np.append(chain[:, 0], chain[-1, 1])] for chain in chains]
