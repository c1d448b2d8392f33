"""Array types, and small array helpers that the whole core uses."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

# The aliases tell a reader the kind of element. Widths vary, as hot loops run in single precision.
Floats: TypeAlias = NDArray[Any]
Complexes: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]

TAU = 2 * np.pi
# Up to this size, one slow pass over an array beats several quick ones.
FEW_NUMBERS = 1500
PIECE = 16_384


def in_pieces(rows_of: Callable[[slice], NDArray[Any]], count: int) -> NDArray[Any]:
    """An array of `count` rows, made a few at a time, so that the steps between stay in the cache."""
    first = rows_of(slice(0, PIECE))
    if count <= PIECE:
        return first
    rows = np.empty((count, *first.shape[1:]), first.dtype)
    rows[:PIECE] = first
    for start in range(PIECE, count, PIECE):
        rows[start : start + PIECE] = rows_of(slice(start, start + PIECE))
    return rows


def wrap(angles: Floats) -> Floats:
    """The same angles, within half a turn of zero."""
    return angles - TAU * np.rint(angles / TAU)


def dot(first: Floats, second: Floats) -> Floats:
    """Dot products along the last axis."""
    # How numpy rounds a complex product of columns depends on where they lie in memory.
    is_real = first.dtype.kind == second.dtype.kind == "f"
    if is_real and first.shape[-1] == 3 == second.shape[-1] and max(first.size, second.size) > FEW_NUMBERS:
        total = first[..., 0] * second[..., 0]
        total += first[..., 1] * second[..., 1]
        total += first[..., 2] * second[..., 2]
        return total
    return np.einsum("...i,...i->...", first, second)


def cross(first: Floats, second: Floats) -> Floats:
    """Cross products along the last axis, without the copies that `np.cross` makes."""
    x, y, z, u, v, w = (vectors[..., axis] for vectors in (first, second) for axis in range(3))
    leading = y * w
    result = np.empty((*leading.shape, 3), leading.dtype)
    np.subtract(leading, z * v, out=result[..., 0])
    np.subtract(z * u, x * w, out=result[..., 1])
    np.subtract(x * v, y * u, out=result[..., 2])
    return result


def column_dot(first: Floats, second: Floats) -> Floats:
    """Dot products along the first axis. Hot loops hold vectors as (3, n), on which numpy is far faster."""
    return np.einsum("i...,i...->...", first, second)


def across_rows(operation: np.ufunc, rows: NDArray[Any]) -> NDArray[Any]:
    """Reduce each of many short rows. Column by column is ten times as fast as `rows.min(1)` and its kin."""
    return reduce(operation, rows.T)


def norm(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def normalized(vectors: Floats) -> Floats:
    """Unit vectors along the last axis. Zero stays zero."""
    return vectors / np.maximum(norm(vectors), 1e-300)[..., None]


def frames_across(normals: Floats) -> Complexes:
    """Any two axes of the plane across each unit normal, as first + i second."""
    first = normalized(cross(normals, np.eye(3)[np.abs(normals).argmin(-1)]))
    return first + 1j * cross(normals, first)


def sum_by(groups: Ints, values: NDArray[Any], count: int) -> NDArray[Any]:
    """Add up real or complex numbers, or rows of them, by group."""
    if values.ndim > 1:
        return np.stack([sum_by(groups, column, count) for column in values.T], axis=1)
    if np.iscomplexobj(values):
        return sum_by(groups, values.real, count) + 1j * sum_by(groups, values.imag, count)
    return np.bincount(groups, values, count).astype(float, copy=False)


def argmin_by(groups: Ints, values: Floats, count: int) -> Ints:
    """The first position of each group's least value, or -1 for an empty group."""
    least = np.full(count, np.inf)
    # `at` is 25 times as slow on a dtype that is only equal to numpy's own, as that of an unpickled array is.
    np.minimum.at(least, groups, values.astype(float, copy=False).view(float))
    winners = np.flatnonzero(values == least[groups])[::-1]
    positions = np.full(count, -1)
    positions[groups[winners]] = winners
    return positions


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """Each row's number repeated `counts` times, and the number of each repeat."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def connected_labels(first: Ints, second: Ints, count: int) -> Ints:
    """Label the connected pieces of the graph on `count` nodes whose links are (first, second)."""
    links = unsorted_matrix(np.ones(len(first)), first, second, count)
    return csgraph.connected_components(links, directed=False)[1].astype(np.intp)


def unsorted_matrix(values: NDArray[Any], rows: Ints, columns: Ints, count: int) -> sparse.csr_matrix:
    """A square matrix whose rows keep their entries in this order, repeats and all. Sorting them is slow."""
    entries = sparse.coo_matrix((values, (rows, columns)), shape=(count, count))
    entries.has_canonical_format = True
    return entries.tocsr()


def ordered_keys(first: Ints, second: Ints | int, count: int) -> Ints:
    """One integer for each pair whose `second` is below `count`. The keys sort as the pairs do.

    scipy's indices have 32 bits, as do numpy 1's on Windows, and a product of those wraps from 46,341.
    """
    return np.asarray(first, np.int64) * count + second


def pair_keys(first: Ints, second: Ints, count: int) -> Ints:
    """One integer for each unordered pair of numbers below `count`."""
    return ordered_keys(np.minimum(first, second), np.maximum(first, second), count)
