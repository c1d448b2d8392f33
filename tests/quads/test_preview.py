"""The grid that is shown before the quads are made."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, quadrangulate, solve


@pytest.mark.parametrize("symmetry", ["", "X"])
def test_the_preview_lies_on_every_part_at_the_size_of_the_quads(symmetry):
    """A grid of n square cells on an area A has lines of length 2√(nA)."""
    vertices, faces = zoo.sphere(1500)
    centers = np.array([[0, 0, 5], [0, 0, 15]])
    mesh = zoo.join(*((3 * vertices + center, faces) for center in centers))
    field, grids = solve(*mesh, **PRESETS["retopology"], symmetry=symmetry), []
    quads = quadrangulate(field, 800, preview=grids.append)
    assert len(grids) == 2 and len(grids[1]) > len(grids[0])
    radii = np.linalg.norm(grids[1][:, :, None] - centers, axis=3).min(2)
    assert np.abs(radii - 3).max() < 0.1 and abs(grids[1][..., 0].mean()) < 0.3
    length = np.linalg.norm(grids[1][:, 0] - grids[1][:, 1], axis=1).sum()
    assert length == pytest.approx(2 * np.sqrt(800 * 72 * np.pi), 0.12)
    assert np.array_equal(quads.vertices, quadrangulate(field, 800).vertices)
