"""The Automatic preset, Adaptivity, and the values that follow the count."""

import bmesh
import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.core import PRESETS, solve
from studio import ops


def _new(vertices, faces, **settings):
    return studio.add(vertices, faces, preset=None, **settings)


def _followers(obj):
    return np.array(
        [getattr(obj.fieldlift, name) for name in ("singularity_cost", "fiber_radius", "resolution")]
    )


def test_a_new_object_is_solved_as_the_automatic_preset_is_with_the_values_that_it_shows():
    obj = _new(*zoo.blob(700), target_faces=6000)
    ops.solve()
    field = solve(studio.positions(obj), studio.faces(obj), **PRESETS["automatic"], target_faces=6000)
    assert obj.fieldlift.preset == "automatic"
    assert np.array_equal(np.flatnonzero(studio.poles(obj)), field.singular_vertices)
    used = field.settings
    assert np.allclose(_followers(obj), [used.singularity_cost, used.fiber_radius, used.resolution])


def test_an_artists_own_value_wins_until_it_is_given_back():
    obj = _new(*zoo.sphere(400))
    settings, first = obj.fieldlift, _followers(obj)
    settings.adaptivity = 0.8
    assert settings.preset == "automatic"
    settings.fiber_radius = settings.fiber_radius
    settings.target_faces = 12000
    ops.solve()
    used = studio.settle(obj).view.field.settings
    assert np.isclose(_followers(obj), first).tolist() == [False, True, False] and settings.preset == "custom"
    assert used.fiber_radius == pytest.approx(first[1]) and used.adaptivity == 0.8
    settings.auto_fiber_radius = True
    assert settings.preset == "automatic" and settings.fiber_radius < first[1]
    settings.preset = "retopology"
    assert np.allclose(_followers(obj), [0.004, 0.05, 2500]) and settings.adaptivity == 0


def test_adaptivity_gives_the_curved_ends_smaller_quads():
    vertices, faces = zoo.sphere(3000)
    source, ratios = _new(vertices * [1, 1, 0.3], faces, target_faces=800), []
    for source.fieldlift.adaptivity in (0, 1):
        ops.remesh_selected()
        quads = bpy.context.object.data.polygons
        areas, radii = np.transpose([(one.area, one.center.xy.length) for one in quads])
        ratios.append(areas[radii > 0.95].mean() / areas[radii < 0.5].mean())
        assert len(quads) == pytest.approx(800, rel=0.2)
    assert ratios[1] < 0.7 * ratios[0] and bpy.context.object.fieldlift.preset == "automatic"


@pytest.mark.parametrize("is_live", [False, True])
def test_another_count_keeps_a_steered_layout_with_no_warning_until_solve(is_live, capfd):
    obj = _new(*zoo.blob(700), target_faces=800)
    ops.solve()
    ops.live()
    pole = np.flatnonzero(studio.values(obj))[0]
    ops.brush_mask(points=studio.points([studio.positions(obj)[pole]]), radius=0.4)
    ops.apply()
    ops.live(enable=is_live)
    steered, obj.fieldlift.target_faces = studio.values(obj), 1600
    ops.remesh_selected()
    assert len(bpy.context.object.data.polygons) == pytest.approx(1600, rel=0.2)
    assert np.array_equal(studio.values(obj), steered) and "out of date" not in capfd.readouterr().out
    ops.back_to_source()
    ops.solve()
    session = studio.settle(obj)
    assert session.view.field.settings.target_faces == 1600 and not session.is_out_of_date


def test_painted_density_reaches_the_field():
    obj = _new(*zoo.blob(700), target_faces=600)
    ops.solve()
    plain = studio.values(obj)
    ops.paint_density()
    obj.vertex_groups.active.add(studio.near(obj, 312, 0.6).tolist(), 1, "REPLACE")
    assert studio.settle(obj).is_out_of_date
    ops.solve()
    asked = PRESETS["automatic"] | {"density": studio.weights(obj, "Fieldlift Density"), "target_faces": 600}
    field = solve(studio.positions(obj), studio.faces(obj), **asked)
    assert np.array_equal(np.flatnonzero(studio.values(obj)), field.singular_vertices)
    assert not np.array_equal(studio.values(obj), plain)


def _creases(obj):
    creases = studio.session_of(obj).fresh_request().settings.creases
    return np.zeros((0, 2, 3)) if creases is None else studio.positions(obj)[creases]


@pytest.mark.parametrize("how", ["marked", "split normals", "split vertices"])
def test_edges_that_are_shaded_hard_are_followed(how):
    bpy.ops.mesh.primitive_uv_sphere_add()
    obj, mesh = bpy.context.object, bmesh.new()
    mesh.from_mesh(obj.data)
    ring = [edge for edge in mesh.edges if all(abs(end.co.z) < 1e-5 for end in edge.verts)]
    for edge in ring:
        edge.smooth = how != "marked"
    if how == "split vertices":
        bmesh.ops.split_edges(mesh, edges=ring)
    mesh.to_mesh(obj.data)
    for face in obj.data.polygons:
        face.use_smooth = True
    if how != "marked":
        tilts = [(0, 0, 0.3 * np.sign(face.center.z)) for face in obj.data.polygons for _ in face.vertices]
        corners = studio.positions(obj)[[loop.vertex_index for loop in obj.data.loops]]
        obj.data.normals_split_custom_set(zoo.unit(corners + tilts).tolist())
    obj.fieldlift.target_faces, obj.fieldlift.find_symmetry = 400, False
    quads = studio.remeshed()
    assert len(_creases(obj)) == 32 and np.abs(_creases(obj)[..., 2]).max() < 1e-5
    ends = studio.positions(quads)[[tuple(edge.vertices) for edge in quads.data.edges if edge.use_edge_sharp]]
    assert np.abs(ends[..., 2]).max() < 1e-3
    assert np.linalg.norm(np.diff(ends, axis=1), axis=2).sum() == pytest.approx(2 * np.pi, rel=0.02)


@pytest.mark.parametrize("has_normals", [False, True])
def test_flat_shading_is_not_taken_for_creases(has_normals):
    obj = _new(*zoo.sphere(100))
    obj.data.edges.foreach_set("use_edge_sharp", [True] * len(obj.data.edges))
    if has_normals:
        obj.data.normals_split_custom_set([face.normal[:] for face in obj.data.polygons for _ in range(3)])
    assert len(_creases(obj)) == 0
    obj.fieldlift.use_sharp_edges = True
    assert len(_creases(obj)) == len(obj.data.edges)
