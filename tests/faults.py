"""Meshes with the faults of scans and of generated models."""

import numpy as np
import zoo


def voxels(solid):
    """The skin of a set of cubes. It is closed, and has four faces on an edge where two cubes meet there."""
    solid, quads, axes = np.pad(solid, 1), [], np.eye(3, dtype=np.int64)
    for axis in range(3):
        a, b, c = np.roll(axes, -axis, 0)
        cells = np.argwhere(solid != np.roll(solid, -1, axis))
        corners = np.stack([cells + a + step for step in (0 * b, b, b + c, c)], 1)
        quads.append(np.where(solid[tuple(cells.T)][:, None, None], corners, corners[:, ::-1]))
    vertices, faces = np.unique(np.concatenate(quads).reshape(-1, 3), axis=0, return_inverse=True)
    return vertices.astype(float), faces.reshape(-1, 4)


def tiles(seed, count=1500):
    """A body in eight tiles, with hairline cracks between them."""
    vertices, faces = zoo.blob(count)
    tile = (vertices[faces].mean(1) > 0) @ [1, 2, 4]
    used, faces = np.unique(tile[:, None] * len(vertices) + faces, return_inverse=True)
    noise = np.random.default_rng(seed).normal(0, 5e-5, (len(used), 3))
    return vertices[used % len(vertices)] + noise, faces.reshape(-1, 3)


def pinholes(seed, count=10_000, share=0.01):
    vertices, faces = zoo.blob(count)
    return vertices, faces[np.random.default_rng(seed).random(len(faces)) > share]


def specks(seed, count=60):
    """A body, which comes first, in a cloud of tiny closed parts."""
    places = 2 * zoo.unit(np.random.default_rng(seed).normal(size=(count, 3)))
    vertices, faces = zoo.sphere(12)
    return zoo.join(zoo.blob(1500), *((0.01 * vertices + place, faces) for place in places))


def clothed(seed, count=1500):
    """A body in a second skin that all but touches it."""
    vertices, faces = zoo.blob(count)
    gaps = np.random.default_rng(seed).uniform(0.002, 0.004, (len(vertices), 1))
    return zoo.join((vertices, faces), (vertices * (1 + gaps), faces))
