"""The tools, seen from straight above a unit square that fills 400 pixels."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.viewport.gestures import GuideGesture, MaskGesture, PoleGesture, RingGesture
from fieldlift.scene.viewport.picking import Picker
from fieldlift.scene.work.session import session_of
from mathutils import Matrix
from studio import ops

PIXELS = 400
VIEW, LENS = Matrix.Translation((-0.5, -0.5, -2)), Matrix.Diagonal((2, 2, -0.1, 1))
EYE = SimpleNamespace(
    is_perspective=False,
    view_perspective="ORTHO",
    view_distance=2,
    view_matrix=VIEW,
    window_matrix=LENS,
    perspective_matrix=LENS @ VIEW,
)


def use(kind, obj, *places, erase=False, escape=False):
    bpy.context.view_layer.update()
    picker, mouse = Picker(SimpleNamespace(width=PIXELS, height=PIXELS), EYE, obj), PIXELS * np.array(places)
    gesture = kind(session_of(obj), picker, bpy.context.scene.fieldlift, mouse[0], erase)
    if gesture.press(obj):
        for place in mouse[1:]:
            gesture.drag(obj, place)
        (gesture.take_back if escape else gesture.release)(obj)


def pins(obj):
    indices = studio.values(obj, "fieldlift_pin")
    return {
        tuple(studio.positions(obj)[one, :2].astype(float).round(3)): indices[one]
        for one in np.flatnonzero(indices)
    }


@pytest.fixture
def square():
    return studio.add(*zoo.grid(20, 20))


def test_a_fast_stroke_paints_an_unbroken_band_and_escape_takes_it_back(square):
    bpy.context.scene.fieldlift.brush_radius = 30
    use(MaskGesture, square, (0.01, 0.5), (0.99, 0.5))
    painted = studio.weights(square)
    assert np.array_equal(painted >= 0.5, np.abs(studio.positions(square)[:, 1] - 0.5) < 30 / PIXELS)
    use(MaskGesture, square, (0.5, 0.1), (0.5, 0.9), erase=True, escape=True)
    assert np.array_equal(studio.weights(square), painted)


def test_painting_the_mirror_image_paints_the_mesh(square):
    square.location.x, square.scale = 0.5, (0.5, 0.5, 0.5)
    square.modifiers.new("Mirror", "MIRROR")
    use(MaskGesture, square, (0.25, 0.25))
    painted = studio.positions(square)[studio.weights(square) >= 0.5]
    assert painted.mean(axis=0) == pytest.approx((0.5, 0.5, 0), abs=0.02)
    assert np.ptp(painted[:, 0]) == pytest.approx(0.4, abs=0.11)


def test_guides_are_drawn_and_only_the_touched_one_is_deleted(square):
    use(GuideGesture, square, (0.1, 0.2), (0.9, 0.2))
    use(GuideGesture, square, (0.1, 0.7), (0.5, 0.7), (1.5, 0.7))
    use(GuideGesture, square, (0.5, 0.5))
    use(GuideGesture, square, (0.5, 0.21), erase=True)
    (guide,) = square.fieldlift.guides
    points = np.array([point.co for point in guide.points])
    assert np.allclose(points[:, 1:], (0.7, 0), atol=1e-4) and 0.97 < points[:, 0].max() <= 1


def arc(turns, radius=0.2):
    angles = np.linspace(0, 2 * np.pi * turns, 40)
    return 0.5 + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def stroke(guide):
    return np.array([point.co for point in guide.points])


@pytest.mark.parametrize("turns", [0.97, 1, 1.15])
def test_a_stroke_that_ends_near_its_start_becomes_one_exact_loop(square, turns):
    use(GuideGesture, square, *arc(turns))
    (guide,) = square.fieldlift.guides
    points = stroke(guide)
    assert guide.exact and np.array_equal(points[0], points[-1])
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(0.4 * np.pi, rel=0.03)


@pytest.mark.parametrize(
    "places", [arc(0.85), [(0.2, 0.5), (0.8, 0.5), (0.2, 0.51)], [(0.5, 0.5), (0.535, 0.5)]]
)
def test_other_strokes_stay_open_and_soft(square, places):
    use(GuideGesture, square, *places)
    (guide,) = square.fieldlift.guides
    assert not guide.exact and not np.array_equal(*stroke(guide)[[0, -1]])


def test_the_tool_can_draw_either_kind_and_a_click_selects(square):
    bpy.context.scene.fieldlift.guide_kind = "SOFT"
    use(GuideGesture, square, *arc(1))
    bpy.context.scene.fieldlift.guide_kind = "EXACT"
    use(GuideGesture, square, (0.1, 0.1), (0.9, 0.1))
    settings = square.fieldlift
    assert [guide.exact for guide in settings.guides] == [False, True] and settings.active_guide == 1
    use(GuideGesture, square, (0.71, 0.5))
    assert settings.active_guide == 0
    use(RingGesture, square, (0.5, 0.11))
    assert settings.active_guide == 1 and len(settings.guides) == 2


def test_a_drag_across_a_limb_rings_it_and_not_those_behind_or_beside_it():
    vertices, faces = zoo.cylinder()
    limb = (vertices - vertices.mean(axis=0))[:, [1, 2, 0]] * [0.1, 0.3, 0.1]
    obj = studio.add(
        *zoo.join(*((limb + at, faces) for at in ((0.3, 0.5, -0.5), (0.3, 0.5, 0), (0.7, 0.5, 0))))
    )
    use(RingGesture, obj, (0.1, 0.4), (0.5, 0.6), escape=True)
    use(RingGesture, obj, (0.01, 0.01), (0.05, 0.9))
    assert not obj.fieldlift.guides and session_of(obj).sketch is None
    use(RingGesture, obj, (0.1, 0.4), (0.2, 0.9), (0.5, 0.6))
    (guide,) = obj.fieldlift.guides
    x, y, z = stroke(guide).T
    assert guide.exact and np.array_equal(*stroke(guide)[[0, -1]]) and np.ptp(z) > 0.19
    assert np.allclose(np.hypot(x - 0.3, z), 0.1, atol=1e-3) and np.allclose(y, 0.35 + x / 2, atol=1e-4)


def test_a_ring_across_the_mirror_image_is_mirrored_onto_the_mesh(square):
    square.location.x = 0.5
    square.modifiers.new("Mirror", "MIRROR")
    use(RingGesture, square, (0.2, 0.3), (0.3, 0.7))
    x, y, _ = stroke(square.fieldlift.guides[0]).T
    assert np.allclose(x, 0.3 - (y - 0.3) / 4, atol=1e-4) and np.ptp(y) == pytest.approx(1)


def test_a_pin_is_set_dragged_and_removed(square):
    bpy.context.scene.fieldlift.pin_kind = "NEGATIVE"
    use(PoleGesture, square, (0.31, 0.39))
    assert pins(square) == {(0.3, 0.4): -1}
    use(PoleGesture, square, (0.3, 0.4), (0.5, 0.5), escape=True)
    assert pins(square) == {(0.3, 0.4): -1}
    use(PoleGesture, square, (0.32, 0.4), (0.5, 0.5), (0.7, 0.6))
    assert pins(square) == {(0.7, 0.6): -1}
    use(PoleGesture, square, (0.2, 0.2), erase=True)
    assert len(pins(square)) == 1
    use(PoleGesture, square, (0.7, 0.6), erase=True)
    assert not pins(square)


def test_a_pole_dragged_far_in_live_mode_leaves_the_others_in_place():
    vertices, faces = zoo.disk(14)
    obj = studio.add(vertices / 2 + (0.5, 0.5, 0), faces)
    ops.live()
    before = studio.settle(obj).summary.poles
    start = studio.positions(obj)[before[0], :2]
    use(PoleGesture, obj, start, (0.5, 0.5))
    assert set(studio.settle(obj).summary.poles) >= {0} and len(studio.settle(obj).summary.poles) == 4
    assert before[0] not in studio.settle(obj).summary.poles
