"""A masked sculpt of 160,000 vertices. The product of two of its indices does not fit in 32 bits."""

import fieldlift
import numpy as np
import pytest
import zoo
from fieldlift.core import quadrangulate, solve

COUNT = 2000
MASK_HEIGHT = 0.6


@pytest.fixture(scope="module")
def sculpt():
    vertices, faces = zoo.blob(160_000)
    return vertices, faces, vertices[:, 2] > MASK_HEIGHT


def check_quads(points, quads):
    assert quads.shape[1] == 4 and 0.8 * COUNT <= len(quads) <= 1.2 * COUNT
    sides = set(zip(quads.ravel().tolist(), np.roll(quads, -1, 1).ravel().tolist(), strict=True))
    assert len(sides) == quads.size and sides == {side[::-1] for side in sides}
    assert len(points) - len(quads) == 2
    # A pole on the mask's border may move by a part of a quad.
    side = np.median(np.linalg.norm(points[quads[:, 0]] - points[quads[:, 1]], axis=1))
    assert points[np.bincount(quads.ravel()) != 4, 2].max() < MASK_HEIGHT + side / 2


def test_the_core_solves_and_remeshes_it(sculpt):
    vertices, faces, mask = sculpt
    field = solve(vertices, faces, mask=mask)
    assert field.singular_indices.sum() == 8 and not mask[field.singular_vertices].any()
    quads = quadrangulate(field, COUNT)
    check_quads(quads.vertices, quads.faces)


@pytest.fixture
def bpy():
    bpy = pytest.importorskip("bpy")
    bpy.ops.wm.read_homefile(use_empty=True)
    fieldlift.register()
    yield bpy
    fieldlift.unregister()


def test_blender_solves_and_remeshes_it(sculpt, bpy):
    vertices, faces, mask = sculpt
    source = bpy.data.objects.new("Sculpt", bpy.data.meshes.new("Sculpt"))
    source.data.from_pydata(vertices.tolist(), [], faces.tolist())
    source.vertex_groups.new(name="Fieldlift Mask").add(np.flatnonzero(mask).tolist(), 1, "REPLACE")
    source.fieldlift.mask_group, source.fieldlift.target_faces = "Fieldlift Mask", COUNT
    bpy.context.scene.collection.objects.link(source)
    bpy.context.view_layer.objects.active = source
    source.select_set(True)
    assert bpy.ops.fieldlift.solve() == {"FINISHED"}
    assert bpy.ops.fieldlift.remesh() == {"FINISHED"}
    result = bpy.context.object.data
    check_quads(
        np.array([vertex.co for vertex in result.vertices]),
        np.array([face.vertices for face in result.polygons]),
    )
