"""The tools on a result and on previewed quads, driven through their modal operators."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.work import reviews
from fieldlift.scene.work.session import session_of
from hand import Hand
from studio import ops

# The side of a quad.
SIDE = (np.pi / 4 / 400) ** 0.5


def add_disk():
    vertices, faces = zoo.disk(30)
    return studio.add(vertices / 2 + (0.5, 0.5, 0), faces, "Sculpt", target_faces=400)


@pytest.fixture
def hand():
    """A remeshed disk, which has four poles."""
    add_disk()
    bpy.context.scene.fieldlift.brush_radius = 25
    ops.remesh_selected()
    bpy.ops.ed.undo_push()
    studio.step()
    return Hand()


def source():
    return bpy.data.objects["Sculpt"]


def quads():
    return studio.positions(bpy.context.object), studio.faces(bpy.context.object)


def poles(vertices, faces):
    """Their places (n, 2), and their valences."""
    valences = np.bincount(faces.ravel())
    is_pole = (valences != 4) & (np.linalg.norm(vertices[:, :2] - 0.5, axis=1) < 0.5 - SIDE / 4)
    return vertices[is_pole, :2], valences[is_pole]


def gap(places, place):
    return np.linalg.norm(places - place, axis=1).min()


def face_set(vertices, faces):
    return {frozenset(map(tuple, face)) for face in vertices[faces].tolist()}


def kept_share(before, after):
    return len(face_set(*before) & face_set(*after)) / len(before[1])


def inwards(place, sides):
    return place + sides * SIDE * zoo.unit(0.5 - place[None])[0]


def test_a_mask_stroke_clears_its_place_and_is_one_undo_step(hand):
    result, before = bpy.context.object, quads()
    place = poles(*before)[0][0]
    hand.use("mask_brush", place)
    after, masked = quads(), studio.positions(source())[studio.weights(source()) >= 0.5, :2]
    assert bpy.context.object == result and not source().visible_get()
    assert gap(masked, place) < 0.02 and gap(poles(*after)[0], place) > 0.05
    assert 0.4 < kept_share(before, after) < 1
    ((_, marks),) = reviews.current()
    assert len(marks.flash.facets.polygons) == len(face_set(*after) - face_set(*before))
    bpy.ops.ed.undo()
    assert face_set(*quads()) == face_set(*before) and not source().vertex_groups
    bpy.ops.ed.redo()
    assert face_set(*quads()) == face_set(*after) and studio.weights(source()).any()


@pytest.mark.parametrize("shift", [0, 5])
def test_the_pole_under_the_pointer_follows_the_drag(hand, shift):
    source().location.x = shift
    places, valences = poles(*quads())
    start = places[0]
    for goal in (inwards(start, 2), inwards(start, 3.5)):
        before = quads()
        hand.press("pin", start + 0.01)
        hand.move(goal)
        drag = session_of(source()).drag
        hand.wait(lambda drag=drag: drag.shown is not None)
        assert gap(drag.place[None, :2], goal) < 0.015 and gap(drag.shown.edges[:, 0, :2], goal) < 0.015
        assert kept_share(before, quads()) == 1
        hand.send("LEFTMOUSE", "RELEASE")
        hand.wait()
        now, kinds = poles(*quads())
        assert sorted(kinds) == sorted(valences) and gap(now, goal) < 0.015 and gap(now, start) > SIDE
        (pin,) = np.flatnonzero(studio.values(source(), "fieldlift_pin"))
        assert gap(studio.positions(source())[[pin], :2], goal) < 0.015
        start = goal


def test_a_closed_stroke_becomes_an_edge_loop(hand):
    angles = np.linspace(0, 2 * np.pi, 30)
    hand.use("guide_pen", *(0.5 + 0.15 * np.column_stack([np.cos(angles), np.sin(angles)])))
    assert source().fieldlift.guides[0].exact and not bpy.context.object.fieldlift.guides
    vertices, faces = quads()
    is_on = np.abs(np.linalg.norm(vertices[:, :2] - 0.5, axis=1) - 0.15) < SIDE / 12
    ends = faces[is_on[faces] & np.roll(is_on[faces], 1, axis=1)]
    assert is_on.sum() > 10 and (np.bincount(ends, minlength=len(is_on))[is_on] == 2).all()


def test_a_ring_is_cut_on_the_source_and_becomes_edges(hand):
    hand.use("ring", (0.3, 0.38), (0.7, 0.46))
    x, y, _ = np.array([point.co for point in source().fieldlift.guides[0].points]).T
    assert np.allclose(y, 0.32 + x / 5, atol=1e-4)
    x, y, _ = quads()[0].T
    assert np.diff(np.sort(x[np.abs(y - 0.32 - x / 5) < SIDE / 8])).max() < 2 * SIDE


def test_a_density_stroke_gives_smaller_quads_there(hand):
    def count():
        # In the middle of the dab. Towards its rim the sizes blend into those that stay.
        return (np.linalg.norm(quads()[0][:, :2] - 0.5, axis=1) < 0.1).sum()

    before, few = quads(), count()
    bpy.context.scene.fieldlift.brush_radius = 60
    hand.use("finer_brush", (0.5, 0.5))
    assert count() > 1.4 * few and kept_share(before, quads()) > 0.3


def test_a_stroke_that_begins_before_the_last_has_ended_gets_its_own_undo_step(hand):
    first, second = poles(*quads())[0][:2]
    hand.stroke("mask_brush", first)
    hand.stroke("mask_brush", second)
    assert len(hand.running) == 2
    hand.wait()
    assert min(gap(poles(*quads())[0], place) for place in (first, second)) > 0.05
    bpy.ops.ed.undo()
    assert gap(poles(*quads())[0], first) > 0.05 and gap(poles(*quads())[0], second) < SIDE
    assert gap(studio.positions(source())[studio.weights(source()) > 0, :2], second) > 0.05


@pytest.mark.parametrize("key", ["ESC", "Z"])
@pytest.mark.parametrize("tool", ["mask_brush", "ring", "pin"])
def test_a_stroke_is_taken_back_while_its_quads_are_made(hand, tool, key):
    before = quads()
    place = poles(*before)[0][0]
    hand.stroke(tool, place, inwards(place, 2))
    hand.send(key, "PRESS", ctrl=key == "Z")
    settings = session_of(source()).fresh_request().settings
    assert not hand.running and not session_of(bpy.context.object).task_name
    assert settings.mask is None and not settings.pins and not settings.guides
    assert kept_share(before, quads()) == 1


def test_a_waiting_drag_is_still_made_once_edit_mode_is_entered(hand):
    places = poles(*quads())[0]
    first, second = places[0], places[np.linalg.norm(places - places[0], axis=1).argmax()]
    hand.stroke("mask_brush", first)
    hand.stroke("pin", second, inwards(second, 2))
    bpy.ops.object.mode_set(mode="EDIT")
    hand.wait()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert gap(poles(*quads())[0], inwards(second, 2)) < 0.015


def test_an_undo_from_the_menu_ends_the_stroke(hand):
    before = quads()
    bpy.ops.ed.undo_push()
    hand.stroke("mask_brush", poles(*before)[0][0])
    bpy.ops.ed.undo()
    hand.wait()
    assert kept_share(before, quads()) == 1


def test_the_panels_buttons_and_scripts_reach_the_source(hand):
    place = poles(*quads())[0][0]
    ops.brush_mask(points=studio.points([(*place, 0)]), radius=0.06, on_source=True)
    ops.retouch()
    assert gap(poles(*quads())[0], place) > 0.05
    ops.clear_mask(on_source=True)
    assert not studio.weights(source()).any()


def test_locked_faces_are_tinted_in_edit_mode_too(hand):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    for operator, count in ((ops.lock, len(quads()[1])), (ops.unlock, 0)):
        operator()
        studio.step()
        ((_, marks),) = reviews.current()
        assert (len(marks.locked.polygons) if marks.locked else 0) == count


def test_previewed_quads_are_retouched_until_a_slider_moves():
    def shown():
        made = studio.previewed(obj).quads
        return made.vertices, made.faces

    obj, hand = add_disk(), Hand()
    bpy.context.scene.fieldlift.preview_quads, bpy.context.scene.fieldlift.brush_radius = True, 25
    ops.live()
    first = shown()
    masked, _, dragged, _ = poles(*first)[0]
    hand.use("mask_brush", masked)
    second = shown()
    assert gap(poles(*second)[0], masked) > 0.05 and 0.4 < kept_share(first, second) < 1
    dragged = min(poles(*second)[0], key=lambda place: gap(place[None], dragged))
    hand.use("pin", dragged, inwards(dragged, 2))
    third = shown()
    assert gap(poles(*third)[0], inwards(dragged, 2)) < 0.015 and len(poles(*third)[0]) == len(
        poles(*second)[0]
    )
    ops.remesh_selected()
    assert np.allclose(quads()[0], third[0], atol=1e-6)
    ops.back_to_source()
    obj.fieldlift.target_faces = 600
    assert len(shown()[1]) > 500
