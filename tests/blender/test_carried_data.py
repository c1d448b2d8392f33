"""What a result takes over from its source."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from studio import ops


def _said(obj):
    return " ".join(notice.message for notice in obj.data.fieldlift.notices)


def _edge_ends(obj):
    return studio.positions(obj)[[tuple(edge.vertices) for edge in obj.data.edges]]


@pytest.mark.parametrize("use_uv_islands", [False, True])
def test_each_quad_takes_its_uvs_from_one_island_in_every_map(use_uv_islands):
    obj = studio.add(*zoo.blob(1200), target_faces=600, use_uv_islands=use_uv_islands)
    for name, angle in (("Fine", 0.5), ("Coarse", 1.2)):
        obj.data.uv_layers.active = obj.data.uv_layers.new(name=name)
        studio.smart_project(angle)
    quads = studio.remeshed()
    assert quads.data.uv_layers.keys() == ["Fine", "Coarse"] and quads.data.uv_layers.active.name == "Coarse"
    for name in ("Fine", "Coarse"):
        assert studio.uv_stretch(quads, name).max() < 1.6 * studio.uv_stretch(obj, name).max()


def test_an_atlas_of_scraps_is_not_followed_and_the_bake_is_offered():
    obj = studio.ball(target_faces=200, use_uv_islands=True)
    obj.data.uv_layers.new(do_init=True)
    quads = studio.remeshed()
    assert studio.poles(obj).sum() == np.abs(studio.poles(obj)).sum() == 8
    for one in (obj, quads):
        (notice,) = [notice for notice in one.data.fieldlift.notices if notice.kind == "atlas"]
        assert "Bake" in notice.message


def test_attributes_of_every_domain_and_type_arrive_and_the_rest_is_named():
    obj = studio.add(*zoo.grid(12, 12, quads=True), target_faces=60)
    points, faces = studio.positions(obj), studio.faces(obj)
    is_right = points[faces, 0].mean(axis=1) > 0.5
    studio.set_values(obj, "heat", "FLOAT", "POINT", points[:, 0])
    studio.set_values(obj, "part", "INT", "POINT", np.where(points[:, 0] > 0.5, 10, 0))
    studio.set_values(obj, "turn", "QUATERNION", "POINT", np.tile([0.0, 1, 0, 0], len(points)))
    studio.set_values(obj, ".sculpt_face_set", "INT", "FACE", 3 + is_right)
    studio.set_values(obj, "label", "INT", "CORNER", (7 * is_right).repeat(4))
    studio.set_values(
        obj, "tint", "BYTE_COLOR", "CORNER", np.outer(is_right.repeat(4), [1.0, 0, 0, 1]), "color"
    )
    studio.set_values(obj, "tension", "FLOAT", "EDGE", 1 + _edge_ends(obj)[..., 0].mean(axis=1))
    obj.data.attributes.new("note", "STRING", "FACE")
    obj.data.polygons.foreach_set("use_smooth", is_right)
    obj.data.normals_split_custom_set_from_vertices([(0, 0.1, 1)] * len(points))
    obj.modifiers.new("Fewer", "DECIMATE")
    quads = studio.remeshed()
    x = studio.positions(quads)[:, 0]
    is_right = x[studio.faces(quads)].mean(axis=1) > 0.5
    clear = np.abs(x[studio.faces(quads)].mean(axis=1) - 0.5) > 0.01
    assert np.allclose(studio.values(quads, "heat"), x, atol=1e-5)
    assert (
        set(studio.values(quads, "part")) == {0, 10} and (studio.values(quads, "turn") == [0, 1, 0, 0]).all()
    )
    assert (studio.values(quads, ".sculpt_face_set") == 3 + is_right)[clear].all()
    assert (7 * is_right == studio.values(quads, "label").reshape(-1, 4).T)[:, clear].all()
    reds = np.array([item.color[0] for item in quads.data.attributes["tint"].data]).reshape(-1, 4)
    assert (is_right == reds.T)[:, clear].all()
    assert np.allclose(studio.values(quads, "tension"), 1 + _edge_ends(quads)[..., 0].mean(axis=1), atol=0.2)
    assert (np.array([face.use_smooth for face in quads.data.polygons]) == is_right)[clear].all()
    assert all(word in _said(quads) for word in ('"note"', '"Fewer"')) and not quads.modifiers
    assert np.allclose([one.vector for one in quads.data.corner_normals], (0, 0.0995, 0.995), atol=2e-3)
    assert not [name for name in quads.data.attributes.keys() if name.startswith("fieldlift")]  # noqa: SIM118


def test_marks_land_on_the_edges_that_replace_them():
    bpy.ops.mesh.primitive_cylinder_add()
    bpy.ops.object.shade_smooth()
    obj = bpy.context.object
    heights = _edge_ends(obj)[..., 2]
    rims = heights[:, 0] == heights[:, 1]
    obj.data.edges.foreach_set("use_seam", rims)
    obj.data.edges.foreach_set("use_edge_sharp", rims)
    studio.set_values(obj, "crease_edge", "FLOAT", "EDGE", 0.75 * rims)
    studio.set_values(obj, "bevel_weight_edge", "FLOAT", "EDGE", 0.5 * (rims & (heights[:, 0] > 0)))
    obj.fieldlift.use_seams, obj.fieldlift.use_sharp_edges, obj.fieldlift.target_faces = True, True, 500
    quads = studio.remeshed()
    ends = _edge_ends(quads)
    rims = ((np.abs(ends[..., 2]) > 0.999) & (np.hypot(ends[..., 0], ends[..., 1]) > 0.99)).all(axis=1)
    assert np.linalg.norm(np.diff(ends[rims], axis=1), axis=2).sum() == pytest.approx(4 * np.pi, rel=0.02)
    assert [edge.use_seam for edge in quads.data.edges] == rims.tolist()
    assert [edge.use_edge_sharp for edge in quads.data.edges] == rims.tolist()
    assert np.array_equal(studio.values(quads, "crease_edge"), 0.75 * rims)
    assert np.array_equal(studio.values(quads, "bevel_weight_edge"), 0.5 * (rims & (ends[:, 0, 2] > 0)))
    assert "not carried" not in _said(quads).lower()


def test_a_mark_that_no_edges_follow_is_named_and_leaves_no_scraps():
    obj = studio.add(*zoo.grid(12, 12), target_faces=100)
    ends = _edge_ends(obj)
    slanted = np.isclose(ends[..., 0], ends[..., 1]).all(axis=1) | np.isclose(ends.sum(axis=2), 1).all(axis=1)
    studio.set_values(obj, "crease_edge", "FLOAT", "EDGE", 1.0 * slanted)
    quads = studio.remeshed()
    assert "creases were not carried" in _said(quads) and not studio.values(quads, "crease_edge").any()


def test_nothing_leaks_across_a_narrow_gap():
    vertices, faces = zoo.cube(4, quads=True)
    obj = studio.add(*zoo.join((vertices, faces), (vertices + [2.002, 0, 0], faces)), target_faces=300)
    obj.fieldlift.preset = "hard_surface"
    obj.vertex_groups.new(name="First").add(range(len(vertices)), 1, "REPLACE")
    firsts = [max(edge.vertices) < len(vertices) for edge in obj.data.edges]
    studio.set_values(
        obj,
        "crease_edge",
        "FLOAT",
        "EDGE",
        1.0 * (firsts & ((np.abs(_edge_ends(obj).mean(1)) > 0.999).sum(1) == 2)),
    )
    quads = studio.remeshed()
    assert np.allclose(studio.weights(quads, "First"), studio.positions(quads)[:, 0] < 1.001, atol=1e-5)
    creased = _edge_ends(quads)[studio.values(quads, "crease_edge") > 0]
    assert creased[..., 0].max() < 1.001
    assert np.linalg.norm(np.diff(creased, axis=1), axis=2).sum() == pytest.approx(24, rel=0.01)


def test_a_posed_character_stands_and_moves_as_its_source_does():
    bpy.ops.object.armature_add(location=(1, 0, 0))
    rig, obj = bpy.context.object, studio.ball(target_faces=300)
    for name in ("Cast", "Props"):
        bpy.context.scene.collection.children.link(collection := bpy.data.collections.new(name))
        collection.objects.link(obj)
    group = obj.vertex_groups.new(name="Bone")
    for vertex in obj.data.vertices:
        group.add([vertex.index], (vertex.co.z + 1) / 2, "REPLACE")
    obj.parent = obj.modifiers.new("Armature", "ARMATURE").object = rig
    obj.shape_key_add(name="Basis")
    wide = obj.shape_key_add(name="Wide")
    wide.points.foreach_set("co", (studio.positions(obj) * [1.4, 1, 1]).ravel())
    wide.slider_max = 2
    variable = wide.driver_add("value").driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = rig, "location.x"
    obj.data.shape_keys.animation_data.drivers[0].driver.type = "SUM"
    rig.pose.bones[0].rotation_quaternion = (0.87, 0.5, 0, 0)
    ops.remesh_selected()
    quads = bpy.context.object
    quads.modifiers.new("Own", "WELD")
    ops.remesh_selected()
    obj.hide_set(False)
    assert bpy.context.object == quads and quads.modifiers.keys() == ["Armature", "Own"]
    assert quads.parent == rig and set(quads.users_collection) == set(obj.users_collection)
    for turn, x in (((0.87, 0.5, 0, 0), 1), ((0.9, 0, 0.3, 0.3), 1.8), ((1, 0, 0, 0), 0)):
        rig.pose.bones[0].rotation_quaternion, rig.location.x = turn, x
        assert (
            studio.distances(studio.evaluated(quads), studio.evaluated(obj), studio.faces(obj)).max() < 0.02
        )


def test_remeshing_leaves_the_sources_multires_whole():
    obj = studio.add(*zoo.cube(3, quads=True), target_faces=100)
    obj.modifiers.new("Multires", "MULTIRES")
    bpy.ops.object.multires_subdivide(modifier="Multires", mode="LINEAR")
    before = studio.evaluated(obj)
    assert not studio.remeshed().modifiers and '"Multires"' in _said(bpy.context.object)
    ops.back_to_source()
    obj.data.update()
    assert np.array_equal(studio.evaluated(obj), before)


def _border_ends(quads, name):
    labels, owners = studio.values(quads, name), {}
    for face in quads.data.polygons:
        for key in face.edge_keys:
            owners.setdefault(key, set()).add(labels[face.index])
    return studio.positions(quads)[[key for key, found in owners.items() if len(found) == 2]]


@pytest.mark.parametrize(
    "switch, name", [("use_materials", "material_index"), ("use_face_sets", ".sculpt_face_set")]
)
def test_a_border_that_zigzags_becomes_a_smooth_chain_of_edges(switch, name):
    obj = studio.add(*zoo.sphere(5000), target_faces=500, **{switch: True})
    before, axis = studio.positions(obj), np.array([0.36, 0.48, 0.8])
    studio.set_values(obj, name, "INT", "FACE", 1 * (before[studio.faces(obj)].mean(axis=1) @ axis > 0.3))
    ends = _border_ends(studio.remeshed(), name)
    radius, quad = np.sqrt(1 - 0.3**2), np.sqrt(4 * np.pi / 500)
    assert np.abs(ends @ axis - 0.3).max() / radius < quad / 20
    assert np.linalg.norm(np.diff(ends, axis=1), axis=2).sum() == pytest.approx(2 * np.pi * radius, rel=0.01)
    assert np.array_equal(studio.positions(obj), before)


def test_quads_that_are_finer_than_a_zigzag_take_their_side_of_the_smoothed_border():
    obj = studio.add(*zoo.sphere(700), target_faces=3000, use_materials=True)
    middles, axis = studio.positions(obj)[studio.faces(obj)].mean(axis=1), np.array([0.36, 0.48, 0.8])
    studio.set_values(obj, "material_index", "INT", "FACE", 1 * (middles @ axis > 0.3))
    ends = _border_ends(studio.remeshed(), "material_index")
    length = np.linalg.norm(np.diff(ends, axis=1), axis=2).sum()
    assert length == pytest.approx(2 * np.pi * np.sqrt(1 - 0.3**2), rel=0.03)


def test_each_wall_of_a_thin_hollow_model_keeps_its_material_and_its_facing():
    vertices, faces = zoo.sphere(1500)
    obj = studio.add(*zoo.join((vertices, faces), (0.99 * vertices, faces[:, ::-1])), target_faces=200)
    studio.set_values(obj, "material_index", "INT", "FACE", np.arange(2).repeat(len(faces)))
    quads = studio.remeshed()
    is_inner = np.linalg.norm(studio.positions(quads)[studio.faces(quads)[:, 0]], axis=1) < 0.994
    assert np.array_equal(studio.values(quads, "material_index"), is_inner)
    assert [face.normal.dot(face.center) < 0 for face in quads.data.polygons] == is_inner.tolist()


def test_a_border_with_real_corners_keeps_them():
    obj = studio.add(*zoo.grid(30, 30), target_faces=200, use_materials=True)
    middles = studio.positions(obj)[studio.faces(obj)].mean(axis=1)
    studio.set_values(
        obj, "material_index", "INT", "FACE", 1 * (np.abs(middles[:, :2] - 0.5) < 0.2).all(axis=1)
    )
    faces = studio.remeshed().data.polygons
    assert sum(face.area for face in faces if face.material_index) == pytest.approx(0.16, rel=1e-3)


def test_straightening_a_border_leaves_the_texture_where_it_was():
    obj = studio.add(*zoo.grid(30, 30), target_faces=300, use_materials=True)
    corners = studio.positions(obj)[studio.faces(obj)]
    studio.set_values(obj, "material_index", "INT", "FACE", 1 * (corners.mean(axis=1) @ [0.3, 1, 0] > 0.6))
    studio.set_values(obj, "UVMap", "FLOAT2", "CORNER", corners[..., :2], "vector")
    quads = studio.remeshed()
    places = studio.positions(quads)[studio.faces(quads).ravel(), :2]
    assert np.allclose(studio.directions(quads, "UVMap"), places, atol=1e-4)


def test_a_stray_face_of_another_material_is_not_followed():
    obj = studio.ball(use_materials=True)
    studio.set_values(obj, "material_index", "INT", "FACE", 1 * (np.arange(len(obj.data.polygons)) == 300))
    ops.solve()
    assert np.abs(studio.poles(obj)).sum() == 8 and studio.session_of(obj).request.crease_count == 0


def test_no_weight_leaks_between_fingers_that_nearly_touch():
    # A hairpin of one piece, whose two arms are a fiftieth of a quad apart.
    vertices, faces = zoo.torus(96, 16, tube=0.4)
    ring = np.c_[zoo.unit(vertices[:, :2]), np.zeros(len(vertices))]
    vertices = vertices - ring + np.c_[1.5 * ring[:, 0], 0.402 * np.tanh(4 * ring[:, 1]), ring[:, 2]]
    obj = studio.add(vertices, faces, target_faces=400)
    obj.vertex_groups.new(name="Finger").add(np.flatnonzero(ring[:, 1] > 0).tolist(), 1, "REPLACE")
    quads = studio.remeshed()
    points, normals = studio.positions(quads), np.array([one.normal for one in quads.data.vertices])
    is_facing = (np.abs(points[:, 0]) < 0.8) & (np.abs(points[:, 1]) < 0.1)
    weights = studio.weights(quads, "Finger")[is_facing]
    assert is_facing.sum() > 10 and np.allclose(weights, normals[is_facing, 1] < 0, atol=1e-5)


@pytest.mark.parametrize("angle", [0.3, 0.8])
def test_no_quad_spans_two_islands_that_have_no_seams(angle):
    obj = studio.add(*zoo.blob(1200), target_faces=500)
    studio.smart_project(angle)
    name = obj.data.uv_layers.active.name
    assert not any(edge.use_seam for edge in obj.data.edges)
    assert studio.uv_stretch(studio.remeshed(), name).max() < 1.6 * studio.uv_stretch(obj, name).max()
