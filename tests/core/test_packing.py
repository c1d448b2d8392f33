"""Packed UV islands keep their shapes, stay apart, and lie within the image."""

import numpy as np
import pytest
from fieldlift.core.carry import SourceMesh
from fieldlift.core.carry.packing import covered_share, packed_closer
from scipy.spatial import cKDTree


@pytest.mark.parametrize("seed", range(3))
def test_islands_are_only_turned_and_scaled_and_stay_apart(seed):
    random, count, gap = np.random.default_rng(seed), 25, 1 / 128
    cells = (np.arange(count) % 5 + 1j * (np.arange(count) // 5) + 0.5 + 0.5j)[:, None]
    angles = np.pi / 2 * (np.arange(4) + random.uniform(0, 0.6, (count, 4)))
    before = (cells + random.uniform(0.15, 0.45, (count, 1)) * np.exp(1j * angles)) / 5
    uvs = np.c_[before.real.ravel(), before.imag.ravel()]
    surface = SourceMesh(np.c_[uvs, np.zeros(len(uvs))], np.arange(len(uvs)).reshape(-1, 4))
    packed = packed_closer(surface, uvs, gap)
    assert 0.5 < covered_share(packed[surface.corners]) < 1 and 0 < packed.min() < packed.max() < 1
    after = (packed @ [1, 1j]).reshape(-1, 4)
    turns = np.diff(after) / np.diff(before)
    assert np.allclose(turns, turns[:, :1]) and np.allclose(np.abs(turns), np.abs(turns[0, 0]))
    u, v = np.mgrid[0:1:40j, 0:1:40j].reshape(2, -1)
    inside = after @ np.array([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
    pairs = cKDTree(np.c_[inside.real.ravel(), inside.imag.ravel()]).query_pairs(
        0.9 * gap, output_type="ndarray"
    )
    assert np.array_equal(*(pairs.T // len(u)))
