"""Objects that are remeshed together keep the border that they share."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from scipy.spatial import cKDTree


def border(obj):
    """The middles of the open edges, in the world."""
    uses = np.bincount([loop.edge_index for loop in obj.data.loops])
    return studio.evaluated(obj)[np.array([edge.vertices for edge in obj.data.edges])[uses == 1]].mean(axis=1)


@pytest.mark.parametrize("has_own_space", [False, True])
def test_a_head_and_a_body_get_one_border(has_own_space):
    vertices, faces = zoo.cube(16)
    is_head, parts = vertices[faces][..., 2].mean(axis=1) > 0.5, []
    for name, chosen in (("Head", is_head), ("Body", ~is_head)):
        used, own = np.unique(faces[chosen], return_inverse=True)
        points = zoo.unit(vertices[used])
        is_moved = has_own_space and name == "Head"
        points = (points - [0, 0, 1]) / [2, 1, 1] if is_moved else points
        parts.append(studio.add(points, own.reshape(-1, 3), name, preset=None, target_faces=500))
        if is_moved:
            parts[0].location, parts[0].scale = (0, 0, 1), (2, 1, 1)
        studio.set_values(parts[-1], "height", "FLOAT", "POINT", zoo.unit(vertices[used])[:, 2])
    parts[0].select_set(True)
    bpy.context.scene.fieldlift.share_count = True
    studio.ops.remesh_selected()
    head, body = (bpy.data.objects[f"{name} Quads"] for name in ("Head", "Body"))
    assert len(border(head)) == len(border(body)) > 10
    assert cKDTree(border(head)).query(border(body))[0].max() < 1e-5
    assert np.allclose(studio.values(head, "height"), studio.evaluated(head)[:, 2], atol=0.02)
    assert head.data.fieldlift["figures"]["faces"] == len(head.data.polygons)
