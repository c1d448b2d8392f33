"""Guide strokes: those stored on the object, those of a curve object, annotations and selected edges."""

from dataclasses import replace
from itertools import count
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ....core import Guide
from ....core.support.arrays import Floats
from ....core.support.errors import FieldliftError
from ..mesh.anchors import Anchors
from ..mesh.meshes import (
    read_array,
    read_attribute,
    read_edge_flags,
    read_edges,
    read_polygons,
    read_positions,
    readable,
)
from ..mesh.shape import Shape
from .strokes import chains_of, is_closed, moved_like

# An annotation counts as drawn on the surface within this share of the object's size.
ON_SURFACE = 0.05
# More than this share of the edges, or so many runs of them, is a selection that was never made for guides.
MOST_SELECTED, MOST_CHAINS = 0.5, 200
FEWEST_ROUND = 3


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
    return moved_like(points, anchors.carry(points, shape.positions)), anchors


def is_heeded(guide: Any) -> bool:
    return len(guide.points) > 1 and (guide.exact or guide.strength > 0)


def is_loop(guide: Any) -> bool:
    """Whether a stored guide is exact and closed."""
    return guide.exact and len(guide.points) > 3 and guide.points[0].co[:] == guide.points[-1].co[:]


def read_guides(obj: Any, shape: Shape) -> list[tuple[str, Guide]]:
    """Every guide as the core takes it, with its name. The object's own come first."""
    settings = obj.fieldlift
    guides = [
        (one.name, _for_core(shape, points, one.strength, one.exact, one.edges, one.rings, one.hole))
        for one, points in zip(settings.guides, stored_strokes(obj, shape), strict=True)
    ]
    curve = settings.guide_object
    # Our pointer keeps a deleted curve alive, outside every collection.
    if curve is not None and curve.users_collection:
        # Rounded, so that moving both objects together leaves the result up to date.
        relative = np.round(np.array(obj.matrix_world.inverted_safe() @ curve.matrix_world, float), 5) + 0.0
        for number, line in enumerate(_lines(curve), 1):
            points = moved_like(line, transformed(relative, line))
            guide = _for_core(shape, points, settings.guide_object_strength, settings.guide_object_exact, 0)
            guides.append((f"{curve.name}, spline {number}", guide))
    return [(name, guide) for name, guide in guides if is_heeded(guide)]


def _for_core(
    shape: Shape, points: Floats, strength: float, exact: bool, edges: int, rings: int = 0, hole: bool = False
) -> Guide:
    points = moved_like(points, shape.stretched(points))
    if not exact:
        return Guide(points, strength)
    # The slider passes through counts that no loop can have.
    closes = is_closed(points)
    count = max(edges, FEWEST_ROUND * closes) if edges else None
    return Guide(points, exact=True, edges=count, rings=rings * closes, hole=hole and closes)


def add_guides(
    obj: Any,
    strokes: list[Floats],
    strength: float = 1.0,
    exact: bool = False,
    edges: int = 0,
    noun: str = "",
    rings: int = 0,
    hole: bool = False,
) -> None:
    """Each is named by the `noun`, or else by what it is, and a number that no other has."""
    if any(len(points) < 2 or not np.isfinite(points).all() for points in strokes):
        raise FieldliftError("A guide needs at least two points, all of them finite.")
    if edges and not exact:
        raise FieldliftError("Only an exact guide can have a count of edges. Turn on Exact.")
    if (rings or hole) and not (exact and all(map(is_closed, strokes))):
        raise FieldliftError("Only an exact guide that ends on its first point can have rings or a hole.")
    settings = obj.fieldlift
    for points in strokes:
        taken = {one.name.rpartition(" ")[2] for one in settings.guides}
        number = next(one for one in count(1) if str(one) not in taken)
        guide = settings.guides.add()
        guide.name = f"{noun or ('Loop' if is_closed(points) else 'Guide')} {number}"
        guide.strength, guide.exact, guide.edges = strength, exact, edges
        guide.rings, guide.hole = rings, hole
        for point in points:
            guide.points.add().co = point
        settings.active_guide = len(settings.guides) - 1
    follow_mesh(obj)
    obj.update_tag()


def active_guide(obj: Any) -> Any:
    settings = obj.fieldlift
    return (
        settings.guides[settings.active_guide] if 0 <= settings.active_guide < len(settings.guides) else None
    )


def unknown_strokes(obj: Any, strokes: list[Floats]) -> list[Floats]:
    """Those that are not guides already."""
    known = stored_strokes(obj)
    return [new for new in strokes if not any(np.array_equal(old, np.float32(new)) for old in known)]


def selected_strokes(obj: Any) -> list[Floats]:
    """The runs of selected edges."""
    with readable(obj) as mesh:
        positions, edges = read_positions(mesh), read_edges(mesh)
        is_selected = read_edge_flags(mesh, ".select_edge")
    if not is_selected.any():
        raise FieldliftError(
            "No edges are selected. In Edit mode, Alt-click the loops that you want to keep."
        )
    is_most = is_selected.mean() > MOST_SELECTED
    if is_most or len(chains := chains_of(edges[is_selected], positions)) > MOST_CHAINS:
        raise FieldliftError("Too many edges are selected. Select only the loops that you want to keep.")
    return [positions[chain] for chain in chains]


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
    fresh = unknown_strokes(obj, strokes)
    add_guides(obj, fresh)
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
        lines = np.split(read_positions(data), [spline.first_point_index for spline in data.curves][1:])
        cyclic = read_attribute(data, "cyclic", "BOOLEAN", "CURVE")
        closes = cyclic if cyclic is not None else np.zeros(len(lines), bool)
        return [np.r_[line, line[: int(one)]] for line, one in zip(lines, closes, strict=False)]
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
