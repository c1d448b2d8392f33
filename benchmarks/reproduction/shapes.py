"""The surfaces that the experiments run on."""

from collections.abc import Callable

import igl
import numpy as np
import zoo
from fieldlift.core.support.arrays import Floats, Ints, argmin_by
from fieldlift.core.surface.repair.pipeline import repair
from fieldlift.core.surface.repair.polygons import Faces, read_input

Mesh = tuple[Floats, Ints]


def lobed(lobes: dict[int, complex], rings: int = 16) -> Mesh:
    """A flat domain whose radius is 1 plus a wave of each frequency."""
    vertices, faces = zoo.disk(rings)
    points = vertices @ [1, 1j, 0]
    waves = sum((size * np.exp(1j * count * np.angle(points))).real for count, size in lobes.items())
    vertices = vertices * (1 + waves * np.abs(points))[:, None]
    return vertices, faces


def raised(height: Callable[[Floats, Floats], Floats], width: float = 1.0, rings: int = 14) -> Mesh:
    """The graph of a function over an ellipse."""
    vertices, faces = zoo.disk(rings)
    x, y = vertices[:, 0] * width, vertices[:, 1]
    return np.c_[x, y, height(x, y)], faces


def opened_sphere(opening: float, count: int = 1500) -> Mesh:
    """The unit sphere without the cap within `opening` radians of its lowest point."""
    vertices, faces = zoo.sphere(count)
    return cut(vertices, faces, vertices[:, 2] + np.cos(opening))


def face() -> Mesh:
    """A carnival mask that looks along Z: a half ellipsoid with a nose, brows, eyes, lips and a chin."""
    vertices, faces = zoo.cap(22, opening=1.45)
    x, y, _ = vertices.T
    bumps = [(0, -0.05, 0.11, 0.22, 0.3), (0, -0.45, 0.25, 0.06, 0.07), (0, -0.78, 0.22, 0.12, 0.1)]
    bumps += [(side, 0.2, 0.17, 0.1, -0.12) for side in (-0.38, 0.38)]
    bumps += [(side, 0.4, 0.25, 0.08, 0.05) for side in (-0.38, 0.38)]
    relief = sum(
        top * np.exp(-(((x - a) / wide) ** 2) - ((y - b) / tall) ** 2) for a, b, wide, tall, top in bumps
    )
    return vertices * [0.8, 1.1, 0.7] + np.outer(relief, [0, 0, 1]), faces


def variations(vertices: Floats, faces: Ints) -> dict[str, tuple[Mesh, Floats]]:
    """Slightly different versions of one surface, each with where its vertices lie on the original."""
    edge = igl.avg_edge_length(vertices, faces)
    finer, coarser = igl.loop(vertices, faces), igl.qslim(vertices, faces, int(0.7 * len(faces)))[:2]
    noise = np.random.default_rng(0).normal(0, 1, vertices.shape)
    shortest = np.full(len(vertices), edge)
    np.minimum.at(shortest, faces, igl.edge_lengths(vertices, faces).min(axis=1, keepdims=True))
    return {
        "As given": ((vertices, faces), vertices),
        "Subdivided": (finer, finer[0]),
        "Decimated": ((coarser[0], coarser[1].astype(int)), coarser[0]),
        "Roughened": ((vertices + 0.03 * shortest[:, None] * noise, faces), vertices),
        "Widened": ((vertices * [1.1, 1, 1], faces), vertices),
    }


def generated_collection() -> dict[str, Mesh]:
    """Stands in for a folder of meshes."""
    blobs = {f"blob {count}": zoo.blob(count) for count in (600, 2400, 9600)}
    return blobs | {"sphere": zoo.sphere(1500), "torus": zoo.torus(), "cube": zoo.cube(14), "face": face()}


def halved(vertices: Floats, faces: Faces) -> Mesh:
    """The largest piece on one side of the plane through the centroid and across the longest axis."""
    mesh = repair(*read_input(vertices, faces)).mesh
    axis = np.linalg.eigh(np.cov(mesh.vertices.T, aweights=mesh.vertex_areas))[1][:, -1]
    return cut(mesh.vertices, mesh.faces, mesh.vertices @ axis * np.sign(axis[np.abs(axis).argmax()]))


def cut(vertices: Floats, faces: Ints, heights: Floats) -> Mesh:
    """The largest connected piece where `heights` is positive, cut along its zero line."""
    vertices, heights = _snapped(vertices, faces, heights)
    crossings: dict[tuple[int, int], int] = {}
    polygons = []
    for triangle in faces[heights[faces].max(axis=1) > 0].tolist():
        polygons.append([])
        for tail, head in zip(triangle, triangle[1:] + triangle[:1], strict=True):
            if heights[tail] >= 0:
                polygons[-1].append(tail)
            if heights[tail] * heights[head] < 0:
                edge = min(tail, head), max(tail, head)
                polygons[-1].append(len(vertices) + crossings.setdefault(edge, len(crossings)))
    added = _crossings(vertices, heights, *np.array(list(crossings), int).reshape(-1, 2).T)[1]
    surface = repair(*read_input(np.r_[vertices, added], polygons))
    parts = surface.mesh.parts[surface.mesh.faces[:, 0]]
    largest = surface.mesh.faces[parts == np.bincount(parts, surface.mesh.areas).argmax()]
    used, numbers = np.unique(largest, return_inverse=True)
    return surface.to_world(surface.mesh.vertices[used]), numbers.reshape(-1, 3)


def _crossings(vertices: Floats, heights: Floats, tails: Ints, heads: Ints) -> tuple[Floats, Floats]:
    shares = heights[tails] / (heights[tails] - heights[heads])
    return shares, vertices[tails] + shares[:, None] * (vertices[heads] - vertices[tails])


def _snapped(vertices: Floats, faces: Ints, heights: Floats) -> tuple[Floats, Floats]:
    """Move vertices that the line only just misses on to it, so that the cut leaves no slivers."""
    edges = igl.edges(faces)
    edges = edges[heights[edges].prod(axis=1) < 0]
    tails, heads = np.r_[edges, edges[:, ::-1]].T
    shares, points = _crossings(vertices, heights, tails, heads)
    nearest = argmin_by(tails, shares, len(vertices))
    moved = (nearest >= 0) & (shares[nearest] < 0.2)
    return np.where(moved[:, None], points[nearest], vertices), np.where(moved, 0, heights)
