"""The tools, seen from straight above a unit square that fills 400 pixels."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.viewport.gestures import GuideGesture, MaskGesture, PoleGesture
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
