"""Solve, and each control that the panel hands to it."""

import math

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.core import PRESETS, solve
from fieldlift.scene.work.session import session_of
from studio import FINISHED, ops


def test_solve_writes_the_cores_field_and_nothing_else():
    obj = studio.ball()
    before = studio.positions(obj), studio.faces(obj), set(obj.data.attributes.keys())
    assert ops.solve() == FINISHED
    field = solve(*before[:2], **PRESETS["retopology"])
    assert zoo.degrees_between(*before[:2], studio.directions(obj), field.face_directions).max() < 0.01
    assert np.array_equal(studio.values(obj), studio.poles(obj)) and studio.poles(obj).sum() == 8
    arms = studio.directions(obj, "fieldlift_vertex_direction")
    assert np.allclose(np.linalg.norm(arms, axis=1), 1, atol=1e-5)
    assert np.abs((arms * before[0]).sum(axis=1)).max() < 0.1
    assert np.array_equal(studio.positions(obj), before[0]) and np.array_equal(studio.faces(obj), before[1])
    assert all(name.startswith("fieldlift_") for name in set(obj.data.attributes.keys()) - before[2])


def test_the_curves_lie_on_the_mesh_mark_poles_by_sign_and_are_replaced():
    obj = studio.add(*zoo.blob(600))
    ops.solve()
    obj.location.x = 5
    ops.solve()
    (flow,) = obj.children
    assert len(bpy.data.curves) == 1 and flow.data.bevel_depth > 0 and not flow.hide_render
    assert flow.matrix_world == obj.matrix_world
    materials = np.array([spline.material_index for spline in flow.data.splines])
    indices = studio.values(obj)
    assert ((materials == 1).sum(), (materials == 2).sum()) == ((indices > 0).sum(), (indices < 0).sum())
    for spline in flow.data.splines:
        point = spline.points[0].co.xyz
        assert (obj.closest_point_on_mesh(point)[1] - point).length < 0.05


def test_solve_is_one_undo_step():
    studio.ball()
    bpy.ops.ed.undo_push()
    studio.undoable(ops.solve)
    bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Model"]
    assert "fieldlift_direction" not in bpy.context.object.data.attributes
    bpy.ops.ed.redo()
    assert studio.poles(bpy.context.object).sum() == 8


def test_presets_set_the_cores_keywords_and_a_slider_makes_them_custom():
    obj = studio.ball()
    assert obj.fieldlift.preset == "retopology"
    for name, keywords in PRESETS.items():
        obj.fieldlift.preset = name
        asked = session_of(obj).fresh_request().settings
        assert obj.fieldlift.preset == name and {key: getattr(asked, key) for key in keywords} == keywords
    obj.fieldlift.singularity_cost = 0.777
    assert obj.fieldlift.preset == "custom"
    assert studio.ball(preset=None).fieldlift.preset == "automatic"


@pytest.mark.parametrize("degree", [1, 2, 6])
def test_other_degrees(degree):
    obj = studio.ball(degree=degree)
    ops.solve()
    assert studio.poles(obj).sum() == 2 * degree


def test_a_painted_mask_drives_poles_out_and_makes_the_result_out_of_date():
    obj = studio.ball()
    ops.solve()
    assert not studio.settle(obj).is_out_of_date
    masked = studio.near(obj, np.flatnonzero(studio.poles(obj))[0], 0.9)
    studio.paint(obj, masked)
    assert studio.settle(obj).is_out_of_date
    ops.solve()
    session = studio.settle(obj)
    assert not studio.poles(obj)[masked].any() and session.summary.mask_holds and not session.is_out_of_date


def test_mask_helpers():
    obj = studio.ball()
    ops.paint_mask()
    assert obj.mode == "WEIGHT_PAINT" and obj.vertex_groups.active.name == obj.fieldlift.mask_group
    ops.paint_mask()
    assert len(obj.vertex_groups) == 1
    bpy.ops.object.mode_set(mode="OBJECT")
    for vertex in obj.data.vertices:
        vertex.select = vertex.index < 10
    ops.mask_from_selection(weight=0.75)
    expected = 0.75 * (np.arange(400) < 10)
    assert np.array_equal(studio.weights(obj), expected)
    ops.invert_mask()
    assert np.array_equal(studio.weights(obj), 1 - expected)
    ops.clear_mask()
    assert not studio.weights(obj).any()


def test_the_brush_paints_its_radius_and_never_jumps_a_gap():
    vertices, faces = zoo.grid(20, 20)
    obj = studio.add(*zoo.join((vertices, faces), (vertices - [0, 0, 0.01], faces)))
    ops.brush_mask(points=studio.points([(0.5, 0.5, 0)]), radius=0.22)
    inside = np.linalg.norm(vertices - [0.5, 0.5, 0], axis=1) < 0.22
    top, bottom = studio.weights(obj).reshape(2, -1)
    assert np.array_equal(top >= 0.5, inside) and not bottom.any()
    ops.brush_mask(points=studio.points([(0.5, 0.5, 0)]), radius=0.5, erase=True)
    assert not studio.weights(obj).any()


def test_pins_are_exact_and_a_pole_can_be_moved():
    obj = studio.ball()
    ops.pin(vertex=200, index=-1)
    ops.solve()
    assert studio.poles(obj)[200] == -1
    ops.move_pole(source=200, target=100)
    ops.solve()
    assert studio.poles(obj)[100] == -1 and np.flatnonzero(studio.values(obj, "fieldlift_pin")) == [100]
    before = studio.poles(obj)
    ops.pin_all()
    obj.fieldlift.only_pins, obj.fieldlift.singularity_cost = True, 1.0
    ops.solve()
    assert np.array_equal(studio.poles(obj), before)


def test_pins_that_break_the_count_are_explained():
    obj = studio.ball(only_pins=True)
    ops.pin(vertex=3)
    with pytest.raises(RuntimeError, match="8"):
        ops.solve()
    assert "fieldlift_direction" not in obj.data.attributes and session_of(obj).trouble


def _error_along(obj, faces, direction):
    along = np.tile(direction, (len(faces), 1))
    arms = studio.directions(obj)[faces]
    return zoo.degrees_between(studio.positions(obj), studio.faces(obj)[faces], arms, along).max()


@pytest.mark.parametrize("flag, setting", [("use_edge_sharp", "use_sharp_edges"), ("use_seam", "use_seams")])
def test_marked_edges_are_creases(flag, setting):
    obj = studio.add(*zoo.grid(12, 12))
    diagonal = {vertex.index for vertex in obj.data.vertices if vertex.co.x == vertex.co.y}
    diagonal = set(sorted(diagonal)[3:-3])
    for edge in obj.data.edges:
        setattr(edge, flag, set(edge.vertices) <= diagonal)
    beside = [face.index for face in obj.data.polygons if len(diagonal & set(face.vertices)) == 2]
    ops.solve()
    assert _error_along(obj, beside, (1, 1, 0)) > 30
    setattr(obj.fieldlift, setting, True)
    ops.solve()
    assert _error_along(obj, beside, (1, 1, 0)) < 1


def test_the_crease_angle_gives_a_cube_its_corners():
    obj = studio.add(*zoo.cube(5), use_crease_angle=True, crease_angle=math.radians(60))
    ops.solve()
    assert np.array_equal(studio.poles(obj), np.abs(studio.positions(obj)).min(axis=1) > 0.99)


def test_boundary_alignment_can_be_turned_off():
    obj = studio.add(*zoo.disk(), align_boundary=False)
    ops.solve()
    assert not studio.poles(obj).any()


STROKE = np.linspace((0.3, 0.35, 0), (0.7, 0.65, 0), 9)


def _stored_guide(obj):
    ops.add_guide(points=studio.points(STROKE))


def _curve_guide(obj):
    curve = bpy.data.objects.new("Curve", bpy.data.curves.new("Curve", "CURVE"))
    curve.data.dimensions, curve.data.bevel_depth, curve.location = "3D", 0.05, obj.location
    spline = curve.data.splines.new("POLY")
    spline.points.add(len(STROKE) - 1)
    for point, place in zip(spline.points, STROKE, strict=True):
        point.co = (*place, 1)
    bpy.context.scene.collection.objects.link(curve)
    obj.fieldlift.guide_object = curve


def _annotation_guide(obj):
    is_renamed = hasattr(bpy.data, "annotations")
    notes = (bpy.data.annotations if is_renamed else bpy.data.grease_pencils).new("Notes")
    setattr(bpy.context.scene, "annotation" if is_renamed else "grease_pencil", notes)
    strokes = notes.layers.new("Note").frames.new(1).strokes
    if not hasattr(strokes, "new"):
        pytest.skip("This Blender cannot draw annotations from a script.")
    for offset in (obj.location, (0, 0, 9)):
        stroke = strokes.new()
        stroke.points.add(len(STROKE))
        stroke.points.foreach_set("co", (STROKE + offset).ravel())
    ops.guides_from_annotations()
    ops.guides_from_annotations()
    assert len(obj.fieldlift.guides) == 1


@pytest.mark.parametrize("make", [_stored_guide, _curve_guide, _annotation_guide])
def test_guides_turn_the_field(make):
    obj = studio.add(*zoo.grid(16, 16))
    obj.location = (3, 1, 2)
    bpy.context.view_layer.update()
    make(obj)
    ops.solve()
    under = [obj.closest_point_on_mesh(point)[3] for point in STROKE[1:-1] + 1e-3]
    assert _error_along(obj, under, STROKE[-1] - STROKE[0]) < 5


def test_symmetry_mirrors_the_poles():
    obj = studio.add(*zoo.blob(), symmetry=(True, False, False))
    ops.solve()
    places = studio.positions(obj)[np.flatnonzero(studio.poles(obj))]
    assert np.linalg.norm(places[:, None] * [-1, 1, 1] - places, axis=2).min(axis=1).max() < 0.25


def test_inspect_writes_the_measures_and_draws_each_view():
    obj = studio.add(*zoo.disk(6), curvature_alignment=0)
    for view in ("DISTANCE", "GAMMA", "FOURIER", "FIBERS", "SURFACE", "VOLUME"):
        assert ops.inspect(view=view) == FINISHED
        (picture,) = obj.children
        assert len(picture.data.polygons) > 100 and np.abs(studio.positions(picture)[:, :2]).max() < 1.3
    ops.inspect()
    assert not obj.children
    # A disk's field is sharp on its rim, and has its poles inside.
    rim = np.linalg.norm(studio.positions(obj), axis=1) > 0.99
    distances = studio.values(obj, "fieldlift_w2")
    assert distances[rim].max() < distances[~rim].max() < np.pi
    assert studio.values(obj, "fieldlift_gamma").sum() > 0
    assert studio.values(obj, "fieldlift_fourier")[rim] == pytest.approx(1, abs=0.05)


def test_the_current_of_a_curved_mesh_is_refused():
    studio.ball()
    with pytest.raises(RuntimeError, match="flat"):
        ops.inspect(view="SURFACE")


def test_the_brush_crosses_the_seams_of_a_triangle_soup():
    vertices, faces = zoo.grid()
    soup = vertices[faces].reshape(-1, 3)
    obj = studio.add(soup, np.arange(len(soup)).reshape(-1, 3))
    ops.brush_mask(points=studio.points([(0.5, 0.5, 0)]), radius=0.25)
    assert np.array_equal(studio.weights(obj) >= 0.5, np.linalg.norm(soup - [0.5, 0.5, 0], axis=1) < 0.25)
