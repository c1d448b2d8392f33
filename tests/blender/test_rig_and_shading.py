"""Drivers, bone counts and custom normals on a result."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from studio import ops


def _drive(owner, path, block, source_path):
    driver = owner.driver_add(path).driver
    driver.type, target = "SUM", driver.variables.new().targets[0]
    target.id_type = block.id_type
    target.id, target.data_path = block, source_path


def test_drivers_read_the_results_own_keys_and_properties():
    source = studio.add(*zoo.sphere(150), target_faces=60)
    _, _, fix, smile, far = (
        source.shape_key_add(name=one) for one in ("Basis", "Blink", "Fix", "Smile", "Far")
    )
    source.data.shape_keys.key_blocks["Blink"].value = 0
    source["mood"], source.data["wind"] = 0.0, 0.75
    _drive(fix, "value", source.data.shape_keys, 'key_blocks["Blink"].value')
    _drive(smile, "value", source, '["mood"]')
    _drive(far, "value", source.data, '["wind"]')
    _drive(
        source.modifiers.new("Cast", "CAST"), "factor", source.data.shape_keys, 'key_blocks["Blink"].value'
    )
    for value in (0.5, 0.25):
        ops.remesh_selected()
        quads = bpy.context.object
        keys = quads.data.shape_keys.key_blocks
        keys["Blink"].value = quads["mood"] = value
        quads.update_tag()
        bpy.context.view_layer.update()
        assert quads.name == "Model Quads" and quads.modifiers[0].factor == pytest.approx(value)
        # The quads' mesh has no "wind", so that is still read from the source.
        assert [keys[name].value for name in ("Fix", "Smile", "Far")] == pytest.approx([value, value, 0.75])
        assert fix.value == smile.value == 0


@pytest.mark.parametrize("has_rig", [False, True])
def test_no_vertex_has_more_bones_than_the_sources_most(has_rig):
    source = studio.add(*zoo.sphere(300), target_faces=200)
    points, names = studio.positions(source), [f"Bone {number}" for number in range(24)]
    weights = np.exp(4 * points @ zoo.unit(np.random.default_rng(0).normal(size=(24, 3))).T)
    weights[weights < np.sort(weights)[:, [-4]]] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    for name, column in zip(names, weights.T, strict=True):
        group = source.vertex_groups.new(name=name)
        for vertex in np.flatnonzero(column).tolist():
            group.add([vertex], column[vertex], "REPLACE")
    source.vertex_groups.new(name="Cloth").add(range(300), 0.01, "REPLACE")
    if has_rig:
        bpy.ops.object.armature_add(enter_editmode=True)
        for name in names:
            bpy.context.object.data.edit_bones.new(name).tail = (0, 0, 1)
        bpy.ops.object.mode_set(mode="OBJECT")
        source.modifiers.new("Armature", "ARMATURE").object = bpy.context.object
        studio.activate(source)
    else:
        source.modifiers.new("Smooth", "SMOOTH").vertex_group = "Cloth"
    quads = studio.remeshed()
    carried = np.array([studio.weights(quads, name) for name in names])
    assert (carried > 0).sum(axis=0).max() == 4 and np.allclose(carried.sum(axis=0), 1, atol=1e-4)
    assert np.allclose(studio.weights(quads, "Cloth"), 0.01)


def _corner_normals(obj):
    return np.array([one.vector for one in obj.data.corner_normals]).reshape(-1, 4, 3)


def _hardened(add, folder, width):
    add()
    bpy.ops.object.shade_smooth()
    bevel = bpy.context.object.modifiers.new("Bevel", "BEVEL")
    bevel.width, bevel.segments, bevel.harden_normals = width, 3, True
    bpy.ops.export_scene.gltf(filepath=str(folder / "part.glb"), export_apply=True)
    bpy.ops.object.delete()
    bpy.ops.import_scene.gltf(filepath=str(folder / "part.glb"))
    bpy.context.object.fieldlift.target_faces = 400
    return studio.remeshed()


def _share(quads, chosen):
    """By area, since flat sides get larger quads than bevels."""
    return np.average(chosen, weights=[face.area for face in quads.data.polygons])


def _degrees(normals, wanted):
    return np.degrees(np.arccos((normals * wanted).sum(axis=-1).clip(-1, 1)))


@pytest.mark.parametrize("width", [0.05, 0.25])
def test_the_sides_of_a_hardened_box_shade_flat(width, tmp_path):
    quads = _hardened(bpy.ops.mesh.primitive_cube_add, tmp_path, width)
    middles = studio.positions(quads)[studio.faces(quads)].mean(axis=1)
    is_on_a_side = np.sort(np.abs(middles))[:, 1] < 1 - width - 0.08
    outwards = np.sign(middles) * np.eye(3)[np.abs(middles).argmax(axis=1)]
    assert _share(quads, is_on_a_side) > 0.4 and all(face.use_smooth for face in quads.data.polygons)
    assert _degrees(_corner_normals(quads), outwards[:, None])[is_on_a_side].max() < 0.5


def test_a_hardened_cylinder_has_flat_ends_and_a_round_wall(tmp_path):
    quads = _hardened(bpy.ops.mesh.primitive_cylinder_add, tmp_path, 0.04)
    corners, normals = studio.positions(quads)[studio.faces(quads)], _corner_normals(quads)
    radii, heights = np.hypot(corners[..., 0], corners[..., 1]), np.abs(corners[..., 2])
    # Quads that cut across the rim belong to neither.
    is_wall = (radii > 0.97).all(axis=1) & (heights.mean(axis=1) < 0.92)
    is_end = (heights > 0.97).all(axis=1) & (radii.mean(axis=1) < 0.92)
    assert _share(quads, is_wall) > 0.4 and _share(quads, is_end) > 0.2
    assert (
        _degrees(normals, zoo.unit(corners.reshape(-1, 3) * [1, 1, 0]).reshape(-1, 4, 3))[is_wall].max() < 3
    )
    assert _degrees(normals, np.sign(corners) * [0, 0, 1])[is_end].max() < 0.5


def test_normals_that_were_bent_on_purpose_come_over_smoothly():
    source = studio.add(*zoo.grid(12, 12), target_faces=80)
    source.data.shade_smooth()
    source.data.normals_split_custom_set_from_vertices(zoo.unit(studio.positions(source) + [-0.5, -0.5, 0.7]))
    quads = studio.remeshed()
    wanted = zoo.unit(studio.positions(quads) + [-0.5, -0.5, 0.7])[studio.faces(quads)]
    assert _degrees(_corner_normals(quads), wanted).max() < 2
    assert not any(edge.use_edge_sharp for edge in quads.data.edges)


def test_an_importers_smooth_normals_leave_the_quads_their_own():
    vertices, faces = zoo.blob(600)
    source = studio.add(vertices, faces, target_faces=100)
    source.data.shade_smooth()
    by_area = np.zeros_like(vertices)
    np.add.at(
        by_area, faces, np.cross(*(vertices[faces[:, k]] - vertices[faces[:, 0]] for k in (1, 2)))[:, None]
    )
    source.data.normals_split_custom_set_from_vertices(zoo.unit(by_area))
    assert not studio.remeshed().data.has_custom_normals
