"""Prefactored solves of sparse Hermitian positive definite systems."""

import importlib.metadata
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..errors import FieldliftError
from .superlu import Factor

Solve: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]

# CHOLMOD solves about twice as fast in double precision. It has no single precision, and past this many
# unknowns it takes so much longer to factor that SuperLU wins.
CHOLMOD_UP_TO = 100_000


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
    if backend_for(matrix.shape[0], dtype in (np.float64, np.complex128)) == "cholmod":
        return _factorize_cholmod(matrix)
    # SuperLU's default relaxed supernodes make mesh Laplacians many times slower to factor.
    options = {"SymmetricMode": True, "Equil": False}
    factor = Factor(
        matrix.conj(copy=False), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=4, options=options
    )

    def solve(right: NDArray[Any]) -> NDArray[Any]:
        right = right.astype(dtype, copy=False)
        # The factor is of the transpose, since SuperLU's transposed solve is a fifth faster on one vector.
        return factor.solve(right, "T") if right.ndim == 1 else factor.solve(right.conj()).conj()

    return solve


def _factorize_cholmod(matrix: sparse.csc_matrix) -> Solve:
    dtype, double = matrix.dtype, np.result_type(matrix.dtype, float)
    try:
        solve_double, lock = _cholmod().cholesky(matrix.astype(double), mode="simplicial"), threading.Lock()
    except _cholmod().CholmodNotPositiveDefiniteError as error:
        raise np.linalg.LinAlgError(error) from error

    def solve(right: NDArray[Any]) -> NDArray[Any]:
        with lock:  # A factor has one workspace.
            return solve_double(right.astype(double)).astype(dtype)

    return solve
