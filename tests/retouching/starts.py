"""Sources with quads to start from, and checks of a retouch that use the arrays alone."""

from collections import Counter
from functools import cache

import igl
import numpy as np
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, quadrangulate, solve

PLAIN = {**PRESETS["automatic"], "find_symmetry": False}


@cache
def remeshed(name, count=600, symmetry=""):
    """A source and its quads."""
    source = {"blob": zoo.blob(3000), "ball": zoo.sphere(3000), "cube": zoo.cube(8), "torus": zoo.torus()}[
        name
    ]
    quads = quadrangulate(solve(*source, target_faces=count, symmetry=symmetry, **PLAIN), count)
    return source, (quads.vertices, quads.faces)


def square(cells=14):
    """A flat square and a plain grid on it."""
    return zoo.grid(60, 60), zoo.grid(cells, cells, quads=True)


def edges_of(faces):
    return Counter(frozenset(pair) for face in faces for pair in zip(face, [*face[1:], face[0]], strict=True))


def poles_of(faces):
    """Each inner vertex that does not have four edges, with its number of them."""
    edges = edges_of(faces)
    rim = {vertex for edge, uses in edges.items() if uses == 1 for vertex in edge}
    counts = Counter(vertex for edge in edges for vertex in edge)
    return {vertex: count for vertex, count in counts.items() if count != 4 and vertex not in rim}


def triangles_of(faces):
    return np.array(
        [(face[0], b, c) for face in faces for b, c in zip(face[1:], face[2:], strict=False)], np.int64
    )


def gaps(points, vertices, faces):
    return np.sqrt(igl.point_mesh_squared_distance(points, vertices, triangles_of(faces))[0])


def folds(vertices, faces):
    corners = vertices[np.array([face for face in faces if len(face) == 4])]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    turns = np.cross(np.roll(corners, -1, 1) - corners, np.roll(corners, 1, 1) - corners)
    return int(((turns * normals[:, None]).sum(2).min(1) <= 0).sum())


def warnings(result, kind=None):
    return [one.message for one in result.notices if one.is_warning and kind in (None, one.kind)]


def check(source, start, result, is_whole=True, off=1e-6):
    """What was kept is kept to the bit, what is new lies on the source, and the surface is the source's."""
    kept = result.kept_vertices >= 0
    assert np.array_equal(result.vertices[kept], np.asarray(start[0])[result.kept_vertices[kept]])
    for face, old in zip(result.faces, result.kept_faces, strict=True):
        assert old < 0 or result.kept_vertices[face].tolist() == list(start[1][old])
    size = np.ptp(source[0], axis=0).max()
    assert kept.all() or np.quantile(gaps(result.vertices[~kept], *source), 0.9) < off * size
    triangles = triangles_of(result.faces)
    assert measures.is_manifold(triangles) and folds(result.vertices, result.faces) <= folds(*start)
    if is_whole:
        assert measures.topology(triangles) == measures.topology(triangles_of(source[1]))


def has_ring(result, points, tolerance):
    """The vertices of a closed edge loop that keeps within `tolerance` of these points, or None."""
    faces, vertices = [list(face) for face in result.faces], result.vertices
    onward = {(face[k - 2], face[k - 1]): face[k] for face in faces for k in range(len(face))}
    poles, first = poles_of(faces), np.linalg.norm(vertices - points[0], axis=1).argsort()[:3]
    for edge in [edge for edge in onward if edge[0] in first]:
        loop = list(edge)
        while len(loop) < 500 and loop[-1] not in poles and (onward[tuple(loop[-2:])], loop[-1]) in onward:
            loop.append(onward[onward[tuple(loop[-2:])], loop[-1]])
            if loop[-2:] == loop[:2]:
                segments = np.c_[loop[:-1], loop[1:], loop[1:]].astype(np.int64)
                if igl.point_mesh_squared_distance(points, vertices, segments)[0].max() < tolerance**2:
                    return loop[:-2]
                break
    return None


def circle(centre, radius, tilt=(0, 0)):
    turns = np.exp(2j * np.pi * (np.arange(61) % 60) / 60)
    flat = radius * np.c_[turns.real, turns.imag]
    return np.c_[flat, flat @ tilt] + centre
