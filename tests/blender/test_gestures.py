"""The tools, seen from straight above a unit square that fills 400 pixels."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.work.session import session_of
from hand import PIXELS, Hand
from mathutils import Matrix
from studio import ops


def use(tool, *places, escape=False):
    hand = Hand()
    hand.press(tool, places[0])
    hand.move(*places[1:])
    hand.send(*(("ESC", "PRESS") if escape else ("LEFTMOUSE", "RELEASE")))
    assert not hand.running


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
    use("mask_brush", (0.01, 0.5), (0.99, 0.5))
    painted = studio.weights(square)
    assert np.array_equal(painted >= 0.5, np.abs(studio.positions(square)[:, 1] - 0.5) < 30 / PIXELS)
    use("mask_eraser", (0.5, 0.1), (0.5, 0.9), escape=True)
    assert np.array_equal(studio.weights(square), painted)


def test_painting_the_mirror_image_paints_the_mesh(square):
    square.location.x, square.scale = 0.5, (0.5, 0.5, 0.5)
    square.modifiers.new("Mirror", "MIRROR")
    use("mask_brush", (0.25, 0.25))
    painted = studio.positions(square)[studio.weights(square) >= 0.5]
    assert painted.mean(axis=0) == pytest.approx((0.5, 0.5, 0), abs=0.02)
    assert np.ptp(painted[:, 0]) == pytest.approx(0.4, abs=0.11)


def test_guides_are_drawn_and_only_the_touched_one_is_deleted(square):
    use("guide_pen", (0.1, 0.2), (0.9, 0.2))
    use("guide_pen", (0.1, 0.7), (0.5, 0.7), (1.5, 0.7))
    use("guide_pen", (0.5, 0.5))
    use("guide_eraser", (0.5, 0.21))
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
    use("guide_pen", *arc(turns))
    (guide,) = square.fieldlift.guides
    points = stroke(guide)
    assert guide.exact and np.array_equal(points[0], points[-1])
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(0.4 * np.pi, rel=0.03)


@pytest.mark.parametrize(
    "places", [arc(0.85), [(0.2, 0.5), (0.8, 0.5), (0.2, 0.51)], [(0.5, 0.5), (0.535, 0.5)]]
)
def test_other_strokes_stay_open_and_soft(square, places):
    use("guide_pen", *places)
    (guide,) = square.fieldlift.guides
    assert not guide.exact and not np.array_equal(*stroke(guide)[[0, -1]])


def test_the_tool_can_draw_either_kind_and_a_click_selects(square):
    bpy.context.scene.fieldlift.guide_kind = "SOFT"
    use("guide_pen", *arc(1))
    bpy.context.scene.fieldlift.guide_kind = "EXACT"
    use("guide_pen", (0.1, 0.1), (0.9, 0.1))
    settings = square.fieldlift
    assert [guide.exact for guide in settings.guides] == [False, True] and settings.active_guide == 1
    use("guide_pen", (0.71, 0.5))
    assert settings.active_guide == 0
    use("ring", (0.5, 0.11))
    assert settings.active_guide == 1 and len(settings.guides) == 2


def test_a_drag_across_a_limb_rings_it_and_not_those_behind_or_beside_it():
    vertices, faces = zoo.cylinder()
    limb = (vertices - vertices.mean(axis=0))[:, [1, 2, 0]] * [0.1, 0.3, 0.1]
    obj = studio.add(
        *zoo.join(*((limb + at, faces) for at in ((0.3, 0.5, -0.5), (0.3, 0.5, 0), (0.7, 0.5, 0))))
    )
    use("ring", (0.1, 0.4), (0.5, 0.6), escape=True)
    use("ring", (0.01, 0.01), (0.05, 0.9))
    assert not obj.fieldlift.guides and not session_of(obj).sketches
    use("ring", (0.1, 0.4), (0.2, 0.9), (0.5, 0.6))
    (guide,) = obj.fieldlift.guides
    x, y, z = stroke(guide).T
    assert guide.exact and np.array_equal(*stroke(guide)[[0, -1]]) and np.ptp(z) > 0.19
    assert np.allclose(np.hypot(x - 0.3, z), 0.1, atol=1e-3) and np.allclose(y, 0.35 + x / 2, atol=1e-4)


def test_a_ring_across_the_mirror_image_is_mirrored_onto_the_mesh(square):
    square.location.x = 0.5
    square.modifiers.new("Mirror", "MIRROR")
    use("ring", (0.2, 0.3), (0.3, 0.7))
    x, y, _ = stroke(square.fieldlift.guides[0]).T
    assert np.allclose(x, 0.3 - (y - 0.3) / 4, atol=1e-4) and np.ptp(y) == pytest.approx(1)


def test_a_pin_is_set_dragged_and_removed(square):
    bpy.context.scene.fieldlift.pin_kind = "NEGATIVE"
    use("pin", (0.31, 0.39))
    assert pins(square) == {(0.3, 0.4): -1}
    use("pin", (0.3, 0.4), (0.5, 0.5), escape=True)
    assert pins(square) == {(0.3, 0.4): -1}
    use("pin", (0.32, 0.4), (0.5, 0.5), (0.7, 0.6))
    assert pins(square) == {(0.7, 0.6): -1}
    use("pin_eraser", (0.2, 0.2))
    assert len(pins(square)) == 1
    use("pin_eraser", (0.7, 0.6))
    assert not pins(square)


def test_a_pole_dragged_far_in_live_mode_leaves_the_others_in_place():
    vertices, faces = zoo.disk(14)
    obj = studio.add(vertices / 2 + (0.5, 0.5, 0), faces)
    ops.live()
    before = studio.settle(obj).summary.poles
    start = studio.positions(obj)[before[0], :2]
    use("pin", start, (0.5, 0.5))
    assert set(studio.settle(obj).summary.poles) >= {0} and len(studio.settle(obj).summary.poles) == 4
    assert before[0] not in studio.settle(obj).summary.poles


def test_a_stroke_keeps_its_shape_while_the_viewport_lags(square):
    hand, places = Hand(), arc(1)
    hand.press("guide_pen", places[0])
    for frame in np.array_split(places[1:], 6):
        hand.move(*frame[:-1], kind="INBETWEEN_MOUSEMOVE")
        hand.move(frame[-1])
    hand.send("LEFTMOUSE", "RELEASE")
    radii = np.linalg.norm(stroke(square.fieldlift.guides[0])[:, :2] - 0.5, axis=1)
    # The sides of a hexagon come as near as 0.173.
    assert radii.min() > 0.195


def test_density_is_painted_up_and_down_from_neutral(square):
    for tool, place in (("finer_brush", (0.2, 0.5)),) * 2 + (("coarser_brush", (0.8, 0.5)),):
        use(tool, place)
    weights = studio.weights(square, "Fieldlift Density")
    at = [zoo.nearest(studio.positions(square), (x, 0.5, 0)) for x in (0.2, 0.5, 0.8)]
    assert weights[at].tolist() == [1, 0.5, 0.25]


def test_under_symmetry_a_control_is_erased_from_either_side(square):
    square.fieldlift.symmetry[0] = True
    use("mask_brush", (0.2, 0.2))
    use("guide_pen", (0.1, 0.5), (0.3, 0.6))
    use("pin", (0.2, 0.8))
    assert studio.weights(square).max() == 1 and square.fieldlift.guides and pins(square)
    bpy.context.scene.fieldlift.brush_radius *= 2
    for tool, y in (("mask_eraser", 0.2), ("guide_eraser", 0.55), ("pin_eraser", 0.8)):
        use(tool, (0.8, y))
    assert not (studio.weights(square).any() or square.fieldlift.guides or pins(square))


def test_the_brush_covers_a_disc_across_tiles_and_spares_the_wall_behind():
    vertices, faces = zoo.grid(90, 90)
    obj = studio.add(*zoo.join((vertices, faces), (vertices - (0, 0, 0.02), faces)))
    use("mask_brush", (0.5, 0.5))
    x, y, z = (studio.positions(obj) - (0.5, 0.5, 0)).T
    radii, is_painted = np.hypot(x, y) * PIXELS / 40, studio.weights(obj) >= 0.5
    assert is_painted[(radii < 0.98) & (z == 0)].all() and not is_painted[(radii > 1.02) | (z < 0)].any()


def test_weight_paint_is_dimmed_until_it_is_left(square):
    overlay = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D").spaces[0].overlay
    ops.paint_mask()
    studio.step()
    assert overlay.weight_paint_mode_opacity < 0.5
    bpy.ops.object.mode_set(mode="OBJECT")
    studio.step()
    assert overlay.weight_paint_mode_opacity == 1


def test_controls_are_drawn_on_each_side_of_a_tilted_plane_that_was_found():
    vertices, faces = zoo.sphere(1500)
    x, y, z = vertices.T
    turn = np.array(Matrix.Rotation(0.5, 3, "Z"))
    vertices = vertices * (1 + 0.2 * y * z + 0.15 * z**3 + 0.2 * y**3 + 0.3 * x * x)[:, None] @ turn.T
    obj = studio.add(vertices + 3, faces, preset=None, target_faces=200)
    ops.solve()
    session = session_of(obj)
    session.fresh_request()
    same, mirror = session.images(obj)
    point, image = (np.r_[turn @ (side, 0.3, 0.2) + 3, 1] for side in (1, -1))
    assert np.allclose(same, np.eye(4)) and np.allclose(mirror @ point, image, atol=0.02)
    assert np.abs((session.sides.lines - 3) @ turn[:, 0]).max() < 0.02
    obj.fieldlift.find_symmetry = False
    session.fresh_request()
    assert len(session.images(obj)) == 1


def test_a_dab_lands_on_the_face_under_it_though_a_part_behind_has_a_nearer_vertex():
    vertices, faces = zoo.grid(4, 4)
    obj = studio.add(*zoo.join((vertices, faces), (vertices + (0.1, 0.1, -0.02), faces)))
    use("mask_brush", (0.6, 0.6))
    assert studio.positions(obj)[studio.weights(obj) > 0].tolist() == [[0.5, 0.5, 0]]
