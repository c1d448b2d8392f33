"""The Face tool and its operator, and a guide's rings and hole, on a source and on a result."""

import bpy
import numpy as np
import pytest
import studio
from hand import Hand
from heads import head
from loop_walks import loops_round, rims
from studio import ops

VERTICES, FACES, POINTS = head()
NAMES = ["Eye 1", "Other Eye 2", "Mouth 3", "Both Eyes 4", "Nose and Mouth 5"]


def add_head(vertices=VERTICES):
    """It fills the hand's view."""
    obj = studio.add(vertices, FACES, "Sculpt", target_faces=1200)
    obj.location, obj.scale = (0.5, 0.5, 0), (0.5, 0.5, 0.5)
    return obj


def click(hand, *points):
    for point in points:
        hand.use("face", 0.5 + point[:2] / 2)


def weights(obj, name):
    number = obj.vertex_groups[name].index
    return np.array([sum(g.weight for g in one.groups if g.group == number) for one in obj.data.vertices])


def strokes(obj):
    return [np.array([point.co for point in guide.points]) for guide in obj.fieldlift.guides]


def test_the_operator_adds_to_the_paint_and_replaces_only_its_own_guides():
    obj = add_head()
    back = int(VERTICES[:, 2].argmin())
    studio.paint(obj, [back])
    ops.add_ring(point=(0, 0, -0.5), rings=1)
    studio.undoable(ops.add_face, **POINTS)
    obj = bpy.context.object
    ops.add_face(**POINTS, rings=3, open_mouth=True)
    kinds = [(guide.rings, guide.hole) for guide in obj.fieldlift.guides]
    assert kinds == [(1, False), (3, False), (3, False), (3, True), (0, False), (0, False)]
    mask, density = weights(obj, obj.fieldlift.mask_group), weights(obj, obj.fieldlift.density_group)
    assert mask[back] == 1 and mask.sum() > 100 and density[back] == 0.5 and density.max() == 1


def test_bad_points_store_nothing():
    obj = add_head()
    with pytest.raises(RuntimeError, match="needs these points too: chin"):
        ops.add_face(**{name: point for name, point in POINTS.items() if name != "chin"})
    obj.modifiers.new("Mirror", "MIRROR")
    with pytest.raises(RuntimeError, match="Apply the Mirror modifier"):
        ops.add_face(**POINTS)
    assert not obj.fieldlift.guides and not obj.vertex_groups


def test_a_lopsided_face_takes_three_more_clicks_and_a_wrong_one_is_taken_back():
    def skewed(points):
        return points * np.where(points[..., :1] > 0, [1.6, 1, 1], [0.6, 1, 1])

    obj, hand, points = add_head(skewed(VERTICES)), Hand(), np.array(list(POINTS.values()))
    click(hand, points[4])
    hand.use("face_eraser", (0, 0))
    click(hand, *skewed(points))
    assert not obj.fieldlift.guides
    click(hand, *skewed(points[:3] * [-1, 1, 1]))
    assert [guide.name for guide in obj.fieldlift.guides] == NAMES
    assert strokes(obj)[1][:, 0].mean() == pytest.approx(-0.6 * 0.36, abs=0.02)


def test_five_clicks_on_a_result_give_it_the_loops_and_esc_takes_them_back():
    source, hand, points = add_head(), Hand(), list(POINTS.values())
    ops.remesh_selected()
    studio.step()
    result, before = bpy.context.object, studio.positions(bpy.context.object)
    click(hand, *points[:4])
    hand.stroke("face", 0.5 + points[4][:2] / 2)
    assert len(source.fieldlift.guides) == 5
    hand.send("ESC", "PRESS")
    assert not source.fieldlift.guides and not weights(source, source.fieldlift.mask_group).any()

    click(hand, *points)
    places, faces = studio.positions(result), studio.faces(result).tolist()
    for stroke, least in zip(strokes(source), (3, 3, 3, 1, 1), strict=True):
        assert max(map(len, loops_round(places, faces, stroke))) >= least, hand.told
    assert {*map(tuple, before[before[:, 2] < -0.5])} <= {*map(tuple, places)}


def test_a_hole_opens_in_a_result_stays_open_and_can_be_filled_again():
    source = studio.ball(target_faces=200, find_symmetry=False)
    ops.add_ring(point=(0, 0, 0.7))
    ops.remesh_selected()
    result, guide = bpy.context.object, source.fieldlift.guides[0]
    before = studio.positions(result)
    guide.hole = True
    ops.retouch()
    assert {*map(tuple, studio.positions(result))} == {*map(tuple, before[before[:, 2] < 0.72])}
    guide.rings = 6
    ops.retouch()
    places, faces = studio.positions(result), studio.faces(result).tolist()
    assert len(rims(faces)) == 1 and max(map(len, loops_round(places, faces, strokes(source)[0]))) >= 7
    guide.hole = False
    ops.fill()
    assert not rims(studio.faces(result).tolist())
