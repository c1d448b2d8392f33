"""Levels of Detail makes a chain of objects that one bake and one rig serve."""

import bpy
import numpy as np
import pytest
import retouches
import studio
import zoo
from fieldlift.scene.data.outputs.links import is_result, link
from studio import ops


def _ring():
    """A result whose UVs, weights and shape key are known functions of place, with two seams."""
    source, quads = studio.add(*zoo.torus(96, 40), "Ring"), studio.add(*zoo.torus(48, 20, quads=True), "Low")
    link(quads, source)
    quads.data.shade_smooth()
    points = studio.positions(quads)
    quads.data.uv_layers.new().data.foreach_set("uv", _angles(quads).ravel())
    group = quads.vertex_groups.new(name="Bone")
    for number, point in enumerate(points):
        group.add([number], 0.5 + point[0] / 3, "REPLACE")
    quads.shape_key_add()
    quads.shape_key_add(name="Tall").points.foreach_set("co", (points * [1, 1, 2]).ravel())
    return quads


def _angles(obj):
    """For each corner, round the ring and round the tube, from 0 to 1 on its own side of the seams."""
    corners = studio.positions(obj)[np.array(studio.faces(obj))].astype(float)
    x, y, z = corners.T
    turns = np.array([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) - 1)])
    middles = np.angle(np.exp(1j * turns).sum(1, keepdims=True)) % (2 * np.pi)
    return ((middles + np.angle(np.exp(1j * (turns - middles)))) / (2 * np.pi)).T


def test_each_level_has_half_the_quads_and_the_same_uvs_weights_and_keys():
    quads = _ring()
    before = studio.positions(quads)
    assert ops.levels_of_detail() == studio.FINISHED
    assert np.array_equal(studio.positions(quads), before)
    for number in range(4):
        level = bpy.data.objects[f"Ring_LOD{number}"]
        points, uvs = studio.positions(level), np.array([one.uv for one in level.data.uv_layers[0].data])
        assert len(level.data.polygons) == pytest.approx(960 / 2**number, rel=0.1)
        assert level.select_get() and not is_result(level)
        assert all(face.use_smooth for face in level.data.polygons)
        assert np.abs(uvs - _angles(level).reshape(-1, 2)).max() < 0.005
        assert uvs.min() > -1e-3 and uvs.max() < 1 + 1e-3
        assert np.allclose(studio.weights(level, "Bone"), 0.5 + points[:, 0] / 3, atol=1e-3)
        tall = np.array([one.co for one in level.data.shape_keys.key_blocks["Tall"].points])
        assert np.allclose(tall, points * [1, 1, 2], atol=1e-3)


def test_a_second_chain_has_names_of_its_own_and_undo_takes_it_back():
    quads = retouches.remeshed_ball(200)[1]
    ops.levels_of_detail(levels=1)
    studio.activate(quads)
    blocks = studio.data_blocks()
    bpy.ops.ed.undo_push()
    assert studio.undoable(ops.levels_of_detail, levels=1) == studio.FINISHED
    assert {name for _, name in studio.data_blocks() - blocks} == {"Model_2_LOD0", "Model_2_LOD1"}
    retouches.assert_closed(bpy.data.objects["Model_2_LOD1"].data)
    bpy.ops.ed.undo()
    assert studio.data_blocks() == blocks


def test_too_few_quads_are_refused():
    retouches.remeshed_ball(24)
    blocks = studio.data_blocks()
    with pytest.raises(RuntimeError, match="cannot be halved"):
        ops.levels_of_detail()
    assert studio.data_blocks() == blocks
