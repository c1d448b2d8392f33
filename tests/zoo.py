"""Small generated meshes, each as (vertices, faces), and an independent recount of singularities."""

import numpy as np
from scipy.spatial import ConvexHull, Delaunay


def _rings(radii, step):
    points = []
    for number, radius in enumerate(radii):
        count = max(round(2 * np.pi * radius / step), 1)
        points.append(radius * np.exp(2j * np.pi * (np.arange(count) + 0.37 * number) / count))
    points = np.concatenate(points)
    vertices = np.c_[points.real, points.imag, np.zeros(len(points))]
    return vertices, Delaunay(vertices[:, :2]).simplices.astype(int)


def disk(rings=8):
    return _rings(np.linspace(0, 1, rings + 1), 1 / rings)


def annulus(rings=5, hole=0.45):
    vertices, faces = _rings(np.linspace(hole, 1, rings + 1), (1 - hole) / rings)
    return vertices, faces[np.linalg.norm(vertices[faces], axis=2).max(1) > hole + 1e-9]


def cap(rings=8, opening=1.1):
    """A part of the unit sphere, out to `opening` radians from its pole."""
    vertices, faces = disk(rings)
    radii = np.linalg.norm(vertices, axis=1) * opening
    return np.c_[vertices[:, :2] * opening * np.sinc(radii / np.pi)[:, None], np.cos(radii)], faces


def sphere(count=600):
    heights = (2 * np.arange(count) + 1) / count - 1
    circle = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(count))
    vertices = np.c_[circle.real, circle.imag, heights]
    faces = ConvexHull(vertices).simplices.astype(int)
    inward = np.linalg.det(vertices[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return vertices, faces


def blob(count=1200):
    """A lumpy closed shape, symmetric in X, whose triangles are not."""
    vertices, faces = sphere(count)
    x, y, z = vertices.T
    radii = 1 + 0.25 * np.cos(4 * x) * np.sin(3 * y + 0.5) + 0.2 * np.sin(4 * z + y)
    return vertices * radii[:, None] * [0.9, 1.0, 1.3], faces


def _lattice(columns, rows, wrap_columns=False, wrap_rows=False):
    """Parameters from 0 to 1 and quads of a grid of cells."""
    across, up = columns + (not wrap_columns), rows + (not wrap_rows)
    u, v = np.meshgrid(np.arange(across) / columns, np.arange(up) / rows, indexing="ij")
    i, j = (axis.ravel() for axis in np.meshgrid(np.arange(columns), np.arange(rows), indexing="ij"))
    steps = [(0, 0), (1, 0), (1, 1), (0, 1)]
    return u.ravel(), v.ravel(), np.stack([(i + a) % across * up + (j + b) % up for a, b in steps], 1)


def split(quads):
    return quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)


def grid(columns=10, rows=10, quads=False):
    u, v, faces = _lattice(columns, rows)
    return np.c_[u * columns / rows, v, 0 * u], faces if quads else split(faces)


def cylinder(around=40, along=16, height=2.5, quads=False):
    u, v, faces = _lattice(around, along, wrap_columns=True)
    vertices = np.c_[np.cos(2 * np.pi * u), np.sin(2 * np.pi * u), height * v]
    return vertices, faces if quads else split(faces)


def torus(around=48, across=20, tube=0.4, quads=False):
    u, v, faces = _lattice(around, across, True, True)
    ring = (1 + tube * np.cos(2 * np.pi * v)) * np.exp(2j * np.pi * u)
    return np.c_[ring.real, ring.imag, tube * np.sin(2 * np.pi * v)], faces if quads else split(faces)


def moebius(around=40, across=6):
    u, v, faces = _lattice(around, across)
    ring = (1 + 0.6 * (v - 0.5) * np.cos(np.pi * u)) * np.exp(2j * np.pi * u)
    return merge(np.c_[ring.real, ring.imag, 0.6 * (v - 0.5) * np.sin(np.pi * u)], split(faces))


def cube(cells=6, quads=False):
    """The cube from -1 to 1."""
    u, v, faces = _lattice(cells, cells)
    top = np.c_[2 * u - 1, 2 * v - 1, np.ones(len(u))]
    sides = [(np.roll(top * [sign, 1, sign], axis, 1), faces) for axis in range(3) for sign in (1, -1)]
    vertices, faces = merge(*join(*sides))
    return vertices, faces if quads else split(faces)


def join(*meshes):
    offsets = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    faces = [faces + offset for (_, faces), offset in zip(meshes, offsets, strict=False)]
    return np.concatenate([vertices for vertices, _ in meshes]), np.concatenate(faces)


def merge(vertices, faces):
    _, first, inverse = np.unique(vertices.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
    return vertices[first], inverse.ravel()[faces]


def subdivide(vertices, faces, times=1):
    for _ in range(times):
        ends = np.sort(faces[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), 1)
        _, first, inverse = np.unique(ends @ [len(vertices), 1], return_index=True, return_inverse=True)
        six = np.c_[faces, len(vertices) + inverse.reshape(-1, 3)]
        vertices = np.r_[vertices, vertices[ends[first]].mean(1)]
        faces = six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)
    return vertices, faces


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def normals(vertices, faces):
    a, b, c = vertices[faces].transpose(1, 0, 2)
    return unit(np.cross(b - a, c - a))


def degrees_between(vertices, faces, first, second, degree=4):
    """How far each face's nearest arm of `first` is from `second`."""
    up = normals(vertices, faces)
    angles = np.arctan2((np.cross(first, second) * up).sum(1), (first * second).sum(1))
    return np.degrees(np.abs(np.angle(np.exp(1j * degree * angles)))) / degree


def recount(vertices, faces, directions, degree=4):
    """Each vertex's index by nearest-rotation matching, from the directions alone. Zero on boundaries.

    Shares no code with the product. The mesh must be an oriented triangle mesh.
    """
    count = len(vertices)
    tail, head, far = (faces[:, order].ravel() for order in ([0, 1, 2], [1, 2, 0], [2, 0, 1]))
    edge, other = unit(vertices[head] - vertices[tail]), unit(vertices[far] - vertices[tail])
    up, arm = np.repeat(normals(vertices, faces), 3, 0), np.repeat(directions, 3, 0)
    from_edge = np.arctan2((np.cross(edge, arm) * up).sum(1), (edge * arm).sum(1))
    keys = tail.astype(np.int64) * count + head
    order = np.argsort(keys)
    reverse = head.astype(np.int64) * count + tail
    twin = order[np.minimum(np.searchsorted(keys[order], reverse), len(keys) - 1)]
    turns = np.angle(np.exp(1j * degree * (from_edge - from_edge[twin] - np.pi)))
    corner = np.arctan2(np.linalg.norm(np.cross(edge, other), axis=1), (edge * other).sum(1))
    winding = (np.bincount(tail, turns - degree * corner, count) + degree * 2 * np.pi) / (2 * np.pi)
    winding[tail[keys[twin] != reverse]] = 0
    winding[np.bincount(tail, minlength=count) == 0] = 0
    assert np.abs(winding - np.rint(winding)).max() < 1e-3
    return np.rint(winding).astype(int)


def indices(mesh, field):
    """The recount of a solved field, after a check that the field reports the very same."""
    counted = recount(*mesh, field.face_directions, field.degree)
    assert np.array_equal(np.flatnonzero(counted), field.singular_vertices)
    assert np.array_equal(counted[field.singular_vertices], field.singular_indices)
    return counted


def nearest(vertices, point):
    return int(np.linalg.norm(vertices - point, axis=1).argmin())


def said(field, kind):
    """The messages of one kind of notice, joined."""
    return " ".join(notice.message for notice in field.notices if notice.kind == kind)
