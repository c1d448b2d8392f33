"""Prefactored solves of sparse Hermitian positive definite systems."""

import importlib.metadata
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..errors import FieldliftError
from ..progress import SILENT, Monitor
from .superlu import Factor

Solve: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]
Map: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

# CHOLMOD solves about twice as fast in double precision. It has no single precision, and past this many
# unknowns it takes so much longer to factor that SuperLU wins.
CHOLMOD_UP_TO = 100_000
# Below this many unknowns, SuperLU factors a sixth faster one column at a time.
PANELS_FROM = 30_000


@cache
def _cholmod() -> Any:
    try:
        if not importlib.metadata.version("scikit-sparse").startswith("0.4."):
            return None  # Other versions have another interface.
        return importlib.import_module("sksparse.cholmod")
    except ImportError:
        return None


def backend_for(unknowns: int, is_double: bool) -> str:
    """Either "superlu" or "cholmod". The environment variable FIELDLIFT_SOLVER overrides the choice."""
    forced = os.environ.get("FIELDLIFT_SOLVER", "").lower()
    if forced not in ("", "superlu", "cholmod"):
        raise FieldliftError(f'FIELDLIFT_SOLVER must be "superlu" or "cholmod", not {forced!r}.')
    if forced == "cholmod" and _cholmod() is None:
        raise FieldliftError("FIELDLIFT_SOLVER asks for CHOLMOD, but scikit-sparse 0.4 is not installed.")
    is_faster = is_double and unknowns <= CHOLMOD_UP_TO
    return forced or ("cholmod" if is_faster and _cholmod() is not None else "superlu")


def factorize(matrix: sparse.spmatrix) -> Solve:
    """Factor once. The result solves for a vector or for columns, in the matrix's precision.

    Either backend raises LinAlgError on a singular matrix.
    """
    matrix = sparse.csc_matrix(matrix)
    dtype = matrix.dtype
    if matrix.shape[0] == 0:
        return lambda right: right.astype(dtype)
    if _backend_of(matrix) == "cholmod":
        return _factorize_cholmod(matrix)
    return _factorize_superlu(matrix, "MMD_AT_PLUS_A")[0]


def factorize_alike(
    matrices: Sequence[sparse.spmatrix], monitor: Monitor = SILENT, each: Map = map
) -> list[Solve]:
    """Factor matrices that have one pattern. `each` maps a function over all but the first.

    Half of SuperLU's time goes on ordering the unknowns, and the first matrix's order serves for all.
    """
    first = sparse.csc_matrix(matrices[0])
    if first.shape[0] == 0 or _backend_of(first) == "cholmod":
        return list(each(factorize, matrices))
    solve_first, factor = _factorize_superlu(first, "MMD_AT_PLUS_A")
    places = factor.places
    order = np.argsort(places)

    def factorize_ordered(matrix: sparse.spmatrix) -> Solve:
        monitor.check()
        solve = _factorize_superlu(sparse.csc_matrix(matrix)[:, order][order], "NATURAL")[0]
        return lambda right: solve(right.take(order, 0)).take(places, 0)

    return [solve_first, *each(factorize_ordered, matrices[1:])]


def _backend_of(matrix: sparse.csc_matrix) -> str:
    return backend_for(matrix.shape[0], matrix.dtype in (np.float64, np.complex128))


def _factorize_superlu(matrix: sparse.csc_matrix, order: str) -> tuple[Solve, Factor]:
    dtype = matrix.dtype
    # SuperLU's default relaxed supernodes make mesh Laplacians many times slower to factor.
    options = {"SymmetricMode": True, "Equil": False}
    panel = 1 if matrix.shape[0] < PANELS_FROM else 4
    factor = Factor(
        matrix.conj(copy=False), order, diag_pivot_thresh=0, relax=1, panel_size=panel, options=options
    )

    def solve(right: NDArray[Any]) -> NDArray[Any]:
        right = right.astype(dtype, copy=False)
        # The factor is of the transpose, since SuperLU's transposed solve is a fifth faster on one vector.
        return factor.solve(right, "T") if right.ndim == 1 else factor.solve(right.conj()).conj()

    return solve, factor


def _factorize_cholmod(matrix: sparse.csc_matrix) -> Solve:
    dtype, double = matrix.dtype, np.result_type(matrix.dtype, float)
    matrix = matrix.astype(double)
    if np.iscomplexobj(matrix.data):
        # CHOLMOD refuses a diagonal with any imaginary part, even one from rounding.
        matrix.setdiag(matrix.diagonal().real)
    try:
        solve_double, lock = _cholmod().cholesky(matrix, mode="simplicial"), threading.Lock()
    except _cholmod().CholmodNotPositiveDefiniteError as error:
        raise np.linalg.LinAlgError(error) from error

    def solve(right: NDArray[Any]) -> NDArray[Any]:
        with lock:  # A factor has one workspace.
            return solve_double(right.astype(double)).astype(dtype)

    return solve
