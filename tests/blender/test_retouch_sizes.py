"""A retouch changes the size of quads: by density, by Finer and Coarser, and by a count round locks."""

import bpy
import numpy as np
import patches
import pytest
import studio
from patches import middles
from retouches import assert_closed, leave_edit_mode, mask_round, on_top, poles, remeshed_ball, rings, select
from studio import FINISHED, ops


def test_density_that_was_painted_since_is_met_once():
    source, result = remeshed_ball()
    before, count = rings(result, ~on_top(result, 0)), on_top(result).sum()
    group = source.vertex_groups.new(name="Fine")
    group.add(range(1500), 0.5, "REPLACE")
    group.add(np.flatnonzero(studio.positions(source)[:, 2] > 0.5).tolist(), 0.85, "REPLACE")
    source.fieldlift.density_group = group.name
    ops.retouch()
    after = rings(result)
    assert on_top(result).sum() > 1.5 * count and before <= after
    ops.retouch()
    assert rings(result) == after


@pytest.mark.parametrize(("size", "factor"), [("SAME", 1), ("FINER", 2), ("COARSER", 0.5)])
def test_redo_selected_sets_the_size_and_a_later_remesh_obeys(size, factor):
    source, result = remeshed_ball(600)
    before, count = rings(result, ~on_top(result, 0)), on_top(result, 0.4).sum()
    select(result, on_top(result, 0.4))
    assert ops.redo_selected(size=size) == FINISHED and result.mode == "EDIT"
    leave_edit_mode()
    assert before <= rings(result) and on_top(result, 0.4).sum() / count == pytest.approx(factor, rel=0.3)
    is_selected = np.array([face.select for face in result.data.polygons])
    assert is_selected[on_top(result, 0.6)].all() and not is_selected[~on_top(result, 0.2)].any()
    assert_closed(result.data)
    if factor == 1:
        assert not source.vertex_groups
        return
    # A weight of 1 asks for 16 times the quads of a weight of 0.
    asked, heights = 16 ** (studio.weights(source, "Fieldlift Density") - 0.5), studio.positions(source)[:, 2]
    assert np.allclose(asked[heights > 0.55], factor) and np.allclose(asked[heights < 0.25], 1)
    ops.remesh_selected()
    heights = middles(bpy.context.object)[:, 2]
    assert np.log((heights > 0.5).sum() / (heights < -0.5).sum()) / np.log(factor) > 1 / 3


def test_coarser_on_one_side_of_a_symmetric_source_lasts_on_both():
    source, result = remeshed_ball(symmetry=(True, False, False))
    select(result, middles(result)[:, 0] > 0.6)
    ops.redo_selected(size="COARSER")
    weights, across = studio.weights(source, "Fieldlift Density"), np.abs(studio.positions(source)[:, 0])
    assert (weights[across > 0.75] == 0.25).all() and (weights[across < 0.45] == 0.5).all()


def test_locked_faces_survive_the_mask_redo_relax_and_remesh_again():
    source, result = remeshed_ball()
    pole = poles(result)[0]
    is_near = middles(result) @ pole > 0.75
    result.data.vertices[result.data.polygons[is_near.argmax()].vertices[0]].co *= 1.03
    locked = rings(result, is_near)
    select(result, is_near)
    assert ops.lock() == FINISHED
    mask_round(source, pole, 0.15)
    ops.retouch()
    assert any("lock" in one.message for one in result.data.fieldlift.notices)
    bpy.ops.mesh.select_all(action="SELECT")
    ops.relax()
    leave_edit_mode()
    for count in (900, 250):
        source.fieldlift.target_faces = count
        assert ops.remesh_selected() == FINISHED and bpy.context.object == result
        assert rings(result, patches.read(result, "fieldlift_lock")) == locked
        assert len(result.data.polygons) == pytest.approx(count, rel=0.2)
        assert_closed(result.data)
    ops.unlock()
    assert "fieldlift_lock" not in result.data.attributes
