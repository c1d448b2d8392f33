"""Guides that become edges: rings, selected edges and curves, and the marks and figures on the result."""

import time

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.data.results import read_figures
from fieldlift.scene.work import reviews
from fieldlift.scene.work.session import session_of
from studio import ops


def asked(obj):
    """The guides that the core is given."""
    bpy.context.view_layer.update()
    return session_of(obj).fresh_request().settings.guides


def is_closed(guide):
    return np.array_equal(guide.points[0], guide.points[-1])


def select_edges(obj, is_chosen):
    points = studio.positions(obj)
    bpy.context.tool_settings.mesh_select_mode = (False, True, False)
    for part in (*obj.data.vertices, *obj.data.polygons):
        part.select = False
    for edge in obj.data.edges:
        edge.select = bool(is_chosen(*points[list(edge.vertices)]))
    studio.undoable(bpy.ops.object.mode_set, mode="EDIT")


def reviewed(obj):
    for _ in range(2000):
        studio.step()
        if (review := reviews.review_of(obj)) is not None:
            return review
        time.sleep(0.002)
    raise AssertionError("The quads were never reviewed.")


def test_a_ring_goes_round_the_nearest_limb_alone_and_undo_takes_it_back():
    vertices, faces = zoo.cylinder()
    obj = studio.add(*zoo.join((vertices, faces), (vertices + [3, 0, 0], faces)))
    height = vertices[:, 2].mean()
    bpy.ops.ed.undo_push()
    studio.undoable(ops.add_ring, point=(3.9, 0, height), normal=(0, 0.2, 1), edges=12)
    (ring,) = asked(obj)
    assert ring.exact and ring.edges == 12 and is_closed(ring)
    assert np.allclose(np.hypot(ring.points[:, 0] - 3, ring.points[:, 1]), 1, atol=0.01)
    assert np.allclose(ring.points[:, 2] + 0.2 * ring.points[:, 1], height, atol=1e-5)
    assert np.ptp(ring.points[:, 0]) > 1.99 and np.array_equal(studio.faces(obj)[: len(faces)], faces)
    bpy.ops.ed.undo()
    assert not bpy.context.object.fieldlift.guides


def test_a_ring_closes_through_vertices_and_over_split_edges():
    vertices, faces = zoo.cylinder(quads=True)
    obj = studio.add(vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 4))
    for height in (studio.positions(obj)[len(faces) * 2 + 30, 2], vertices[:, 2].mean() + 0.03):
        ops.add_ring(point=(1, 0, height))
    for ring in asked(obj):
        steps = np.linalg.norm(np.diff(ring.points, axis=0), axis=1)
        assert is_closed(ring) and steps.min() > 0 and steps.sum() == pytest.approx(2 * np.pi, rel=0.01)


def test_bad_guides_are_refused():
    obj = studio.ball()
    with pytest.raises(RuntimeError, match="does not cut"):
        ops.add_ring(point=(0, 0, 5))
    with pytest.raises(RuntimeError, match="not zero"):
        ops.add_ring(normal=(0, 0, 0))
    with pytest.raises(RuntimeError, match="Only an exact guide"):
        ops.add_guide(points=studio.points(np.eye(3)), edges=5)
    for is_chosen, complaint in ((False, "No edges"), (True, "Too many")):
        select_edges(obj, lambda *_, is_chosen=is_chosen: is_chosen)
        with pytest.raises(RuntimeError, match=complaint):
            ops.guides_from_edges()
        bpy.ops.object.mode_set(mode="OBJECT")
    assert not obj.fieldlift.guides


def test_selected_edges_that_cross_become_two_loops_and_undo_takes_them_back():
    obj = studio.add(*zoo.torus(24, 12, quads=True))
    bpy.ops.ed.undo_push()
    select_edges(
        obj,
        lambda *ends: (
            all(np.hypot(x, y) > 1.399 for x, y, _ in ends)
            or all(x > 0 and abs(y) < 1e-5 for x, y, _ in ends)
        ),
    )
    studio.undoable(ops.guides_from_edges)
    loops = asked(obj)
    assert sorted(len(loop.points) for loop in loops) == [13, 25]
    assert all(loop.exact and is_closed(loop) for loop in loops)
    bpy.ops.ed.undo()
    assert not bpy.context.object.fieldlift.guides and bpy.context.mode == "EDIT_MESH"
    for _ in range(2):
        ops.guides_from_edges()
    assert len(bpy.context.object.fieldlift.guides) == 2


def test_a_cyclic_curve_is_a_closed_guide_and_soft_until_it_is_switched():
    bpy.ops.curve.primitive_bezier_circle_add(rotation=(0.3, 0.2, 0))
    curve = bpy.context.object
    obj = studio.ball(guide_object=curve, guide_object_strength=0.5)
    assert [(one.exact, one.strength) for one in asked(obj)] == [(False, 0.5)]
    obj.fieldlift.guide_object_exact, obj.fieldlift.guide_object_strength = True, 0
    (loop,) = asked(obj)
    assert loop.exact and is_closed(loop)


def test_the_kind_and_the_count_make_the_field_out_of_date_and_a_loop_stays_closed():
    obj = studio.ball()
    ops.add_ring(point=(0, 0, 0.3))
    ops.solve()
    guide = obj.fieldlift.guides[0]
    for name, value, usual in (("exact", False, True), ("edges", 20, 0)):
        setattr(guide, name, value)
        assert studio.settle(obj).is_out_of_date
        setattr(guide, name, usual)
        assert not studio.settle(obj).is_out_of_date
    obj.rotation_euler, obj.scale = (0.3, 0.5, 0.7), (1, 2, 3)
    assert is_closed(asked(obj)[0])
    bpy.ops.object.transform_apply()
    assert is_closed(asked(obj)[0])


def test_a_ring_added_to_a_steered_field_becomes_an_edge_loop_of_its_count():
    source = studio.ball(target_faces=300)
    ops.live()
    ops.apply()
    ops.live(enable=False)
    ops.add_ring(point=(0, 0, 0.3), normal=(0.2, 0, 1), edges=26)
    ops.remesh_selected()
    quads = bpy.context.object
    is_on = np.abs((studio.positions(quads) - [0, 0, 0.3]) @ [0.2, 0, 1]) < 0.03
    edges = np.array([edge.vertices for edge in quads.data.edges])
    assert (
        is_on.sum() == is_on[edges].all(axis=1).sum() == 26 and (np.bincount(edges.ravel())[is_on] == 4).all()
    )
    assert not session_of(source).is_out_of_date
    assert session_of(source).request.settings.target_faces == 300


def test_a_notice_calls_a_guide_by_its_name_in_the_list():
    obj = studio.ball()
    ops.add_guide(points=studio.points(np.eye(3)), strength=0)
    ops.add_guide(points=studio.points(3 * np.eye(3) + 3), exact=True)
    obj.fieldlift.guides[1].name, obj.fieldlift.target_faces = "Waist", 100
    notices = studio.remeshed().data.fieldlift.notices
    assert any(one.is_warning and one.message.startswith('Guide "Waist" ') for one in notices)


def test_the_marks_on_a_result_follow_its_edits():
    studio.ball(target_faces=200)
    quads = studio.remeshed()
    review, figures = reviewed(quads), read_figures(quads.data)
    is_pole = np.bincount(studio.faces(quads).ravel()) != 4
    assert np.array_equal(review.pole_places, studio.positions(quads)[is_pole])
    assert (figures.faces, figures.poles) == (len(quads.data.polygons), is_pole.sum())
    assert review.loop_length == figures.loop_length and 0 < figures.mean_distance < 0.1

    # A tube that is one strip of quads, wound up.
    turns = np.arange(111) / 10
    places = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns), turns])
    quads.data.clear_geometry()
    quads.data.from_pydata(places.tolist(), [], (np.arange(100)[:, None] + [0, 1, 11, 10]).tolist())
    quads.data.update()
    review = reviewed(quads)
    assert review.poles == 0 and review.loop_length == pytest.approx(5.5)
    assert np.allclose(np.sort(review.wandering[..., 2].mean(axis=1)), turns[:100] + 0.55, atol=1e-5)
