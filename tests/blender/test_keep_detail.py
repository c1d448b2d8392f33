"""Keep Detail fits a Multires modifier to the source."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.data.outputs.links import link
from studio import ops


def _bumpy(points):
    points = zoo.unit(points)
    return points * (1 + 0.04 * np.sin(14 * points).prod(axis=1))[:, None]


def _sculpt(count=6000):
    vertices, faces = zoo.sphere(count)
    return studio.add(_bumpy(vertices), faces, target_faces=200, preset="fewest_poles")


def _gap(source, quads):
    return studio.distances(
        studio.evaluated(source), studio.evaluated(quads), studio.faces(studio.shown(quads))
    )


def test_it_cuts_the_distance_to_a_fifth_in_one_undo_step_and_leaves_nothing_else():
    source, quads = _sculpt(), studio.remeshed()
    source.hide_set(False)
    before, base, blocks = _gap(source, quads).mean(), studio.positions(quads), studio.data_blocks()
    bpy.ops.ed.undo_push()
    assert studio.undoable(ops.keep_detail) == studio.FINISHED
    assert _gap(source, quads).mean() < before / 5
    assert np.array_equal(studio.positions(quads), base) and studio.data_blocks() == blocks
    assert not ops.keep_detail.poll()
    bpy.ops.ed.undo()
    assert not bpy.context.object.modifiers


def _dish(around, across):
    """A flat ring of one piece, bent into a bowl. Its wall is far thinner than a coarse quad sags."""
    vertices, faces = zoo.torus(around, across, quads=True)
    return np.c_[vertices[:, :2], 0.01 * vertices[:, 2] + 0.5 * (vertices[:, :2] ** 2).sum(axis=1)], faces


def test_each_side_of_a_thin_wall_gets_its_own_detail():
    source = studio.add(*_dish(192, 96), "Dish")
    quads = studio.add(*_dish(24, 8))
    link(quads, source)
    ops.keep_detail(levels=1)
    points, normals = studio.evaluated(quads), [one.normal.z for one in studio.shown(quads).data.vertices]
    radii = np.hypot(points[:, 0], points[:, 1])
    is_top, is_wall = points[:, 2] > 0.5 * radii**2, np.abs(radii - 1) < 0.25
    assert is_wall.sum() > 200 and np.array_equal(is_top[is_wall], np.greater(normals, 0)[is_wall])


def test_quads_that_cross_over_are_unfolded():
    source = studio.add(*zoo.grid(20, 20), "Sheet")
    vertices, faces = zoo.grid(6, 6, quads=True)
    vertices[zoo.nearest(vertices, (0.5, 0.5, 0)), :2] += 0.22
    link(quads := studio.add(vertices, faces), source)
    ops.keep_detail(levels=2)
    assert min(face.normal.z for face in studio.shown(quads).data.polygons) > 0.99


def test_clothes_do_not_sink_onto_the_body_under_them():
    vertices, faces = zoo.sphere(2000)
    studio.add(*zoo.join((vertices, faces), (0.98 * vertices, faces)), target_faces=120)
    quads = studio.remeshed()
    ops.keep_detail(levels=2)
    radii = np.linalg.norm(studio.evaluated(quads), axis=1)[studio.faces(studio.shown(quads))]
    assert np.ptp(radii, axis=1).max() < 0.005 and 0.3 < (radii > 0.99).mean() < 0.7


@pytest.mark.parametrize("is_applied", [False, True])
def test_quads_that_were_moved_aside_or_whose_source_was_applied_still_find_it(is_applied):
    source = _sculpt(2000)
    source.location, source.scale = (5, 0, 0), (-2, 2, 2)
    quads = studio.remeshed()
    source.hide_set(False)
    studio.activate(source if is_applied else quads)
    bpy.ops.object.transform_apply() if is_applied else bpy.ops.transform.translate(value=(0, 9, 0))
    studio.activate(quads)
    ops.keep_detail()
    quads.location.y = 0
    assert _gap(source, quads).mean() < 0.01


def test_it_fits_a_sculpted_multires_at_rest_and_goes_before_the_other_modifiers():
    vertices, faces = zoo.cube(4, quads=True)
    source = studio.add(zoo.unit(vertices), faces, target_faces=150)
    multires = source.modifiers.new("Multires", "MULTIRES")
    for _ in range(3):
        bpy.ops.object.multires_subdivide(modifier="Multires")
    sculpted = studio.add(_bumpy(studio.evaluated(source)), studio.faces(studio.shown(source)), "Sculpted")
    bpy.context.view_layer.objects.active = source
    bpy.ops.object.multires_reshape(modifier="Multires")
    multires.levels = 0
    source.modifiers.new("Twist", "SIMPLE_DEFORM")
    quads = studio.remeshed()
    ops.keep_detail()
    assert quads.modifiers.keys() == ["Multires", "Twist"] and multires.levels == 0
    quads.modifiers["Twist"].show_viewport = False
    assert _gap(sculpted, quads).mean() < 0.002


def test_a_mirrored_half_stays_closed():
    vertices, faces = zoo.cap(10, np.pi / 2)
    vertices = _bumpy(vertices)
    vertices[np.abs(vertices[:, 2]) < 1e-6, 2] = 0
    studio.add(vertices, faces, target_faces=100).modifiers.new("Mirror", "MIRROR").use_axis = (
        False,
        False,
        True,
    )
    quads = studio.remeshed()
    ops.keep_detail()
    mesh = studio.shown(quads).data
    assert len(mesh.edges) == 2 * len(mesh.polygons) > 5000


def test_what_cannot_be_done_is_refused_with_a_reason():
    source = studio.ball(target_faces=100)
    assert not ops.keep_detail.poll() and not ops.bake.poll()
    quads, blocks = studio.remeshed(), studio.data_blocks()
    with pytest.raises(RuntimeError, match="Choose fewer"):
        ops.keep_detail(levels=10)
    source.data.vertices.foreach_set("co", 5 * studio.positions(source).ravel())
    with pytest.raises(RuntimeError, match="no longer lie on"):
        ops.keep_detail()
    assert studio.data_blocks() == blocks and not quads.modifiers
    bpy.data.objects.remove(source)
    with pytest.raises(RuntimeError, match="was deleted"):
        ops.bake()


def test_a_keyed_shape_key_leaves_no_orphan():
    source = studio.ball(target_faces=60)
    source.shape_key_add(name="Basis")
    source.shape_key_add(name="Smile").keyframe_insert("value")
    studio.remeshed()
    blocks = studio.data_blocks()
    ops.keep_detail(levels=2)
    assert studio.data_blocks() == blocks
