"""Both sparse solvers against dense algebra, and against each other in a whole solve."""

import ctypes
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import zoo
from fieldlift.core import FieldliftError, solve
from fieldlift.core.support import cache
from fieldlift.core.support.linear import blas, eigen, factors
from scipy import sparse

HAS_CHOLMOD = any(found.version.startswith("0.4.") for found in metadata.distributions(name="scikit-sparse"))
# Where the environment asks for CHOLMOD, its absence is a failure and no reason to skip.
needs_cholmod = pytest.mark.skipif(
    not HAS_CHOLMOD and os.environ.get("FIELDLIFT_SOLVER") != "cholmod",
    reason="scikit-sparse is not installed",
)


@pytest.mark.parametrize("backend", ["superlu", pytest.param("cholmod", marks=needs_cholmod)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_a_factor_solves_vectors_and_columns(monkeypatch, backend, dtype):
    monkeypatch.setenv("FIELDLIFT_SOLVER", backend)
    random = np.random.default_rng(0)
    root = sparse.random(60, 60, 0.05, random_state=1) + sparse.eye(60) * (
        1 + 1j * (np.dtype(dtype).kind == "c")
    )
    matrix = root @ root.conj().T + sparse.eye(60)
    matrix = (matrix if np.dtype(dtype).kind == "c" else matrix.real).astype(dtype)
    solver = factors.factorize(matrix)
    for right in (random.normal(size=60), random.normal(size=(60, 3))):
        assert solver(right).dtype == dtype
        assert solver(right) == pytest.approx(np.linalg.solve(matrix.toarray(), right), abs=1e-4)


@needs_cholmod
@pytest.mark.parametrize("mesh", [zoo.cap(7), zoo.blob(500)])
def test_both_solvers_give_the_same_field(monkeypatch, mesh):
    fields = []
    for backend in ("superlu", "cholmod"):
        monkeypatch.setenv("FIELDLIFT_SOLVER", backend)
        cache.clear()
        fields.append(solve(*mesh, resolution=200))
    assert fields[0].relaxation.objective == pytest.approx(fields[1].relaxation.objective, rel=1e-4)
    assert fields[0].score == pytest.approx(fields[1].score, rel=1e-2)


def test_cholmod_is_chosen_only_where_it_is_installed_and_faster(monkeypatch):
    monkeypatch.delenv("FIELDLIFT_SOLVER", raising=False)
    assert factors.backend_for(5000, False) == factors.backend_for(10**6, True) == "superlu"
    assert factors.backend_for(5000, True) == ("cholmod" if HAS_CHOLMOD else "superlu")


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it asks glibc what is in use")
def test_a_factor_is_freed_by_another_thread_than_made_it(monkeypatch):
    monkeypatch.setenv("FIELDLIFT_SOLVER", "superlu")
    line = sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], (120, 120))

    def resident():
        ctypes.CDLL(None).malloc_trim(0)
        return int(Path("/proc/self/statm").read_text().split()[1])

    with ThreadPoolExecutor(1) as pool:
        before = resident()
        held_factors = list(pool.map(factors.factorize, [sparse.kronsum(line, line)] * 6))
    held = resident()
    held_factors.clear()
    assert resident() - before < (held - before) / 3


def test_factors_that_outlive_their_thread_print_nothing_at_exit():
    script = """
from concurrent.futures import ThreadPoolExecutor
from fieldlift.core.support.linear.factors import factorize
from scipy import sparse
with ThreadPoolExecutor(1) as pool:
    kept = pool.submit(factorize, sparse.eye(5)).result()
"""
    environment = os.environ | {"FIELDLIFT_SOLVER": "superlu"}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def test_blas_gets_its_threads_back_from_the_last_holder():
    def counts():
        return [get() for get, _ in blas._controls()]

    usual = counts()
    if max(usual, default=1) == 1:
        pytest.skip("no threaded OpenBLAS here")
    with blas.one_blas_thread():
        solve(*zoo.disk(4))
        assert set(counts()) == {1}
    assert counts() == usual


def test_an_unknown_solver_is_named(monkeypatch):
    monkeypatch.setenv("FIELDLIFT_SOLVER", "pardiso")
    with pytest.raises(FieldliftError, match="pardiso"):
        factors.backend_for(100, True)


@pytest.mark.parametrize("backend", ["superlu", pytest.param("cholmod", marks=needs_cholmod)])
def test_matrices_that_share_an_order_each_get_their_own_solve(monkeypatch, backend):
    monkeypatch.setenv("FIELDLIFT_SOLVER", backend)
    random = np.random.default_rng(0)
    pattern = sparse.random(60, 60, 0.05, random_state=0).toarray() > 0
    roots = [pattern * (random.normal(size=(60, 60)) + 1j * random.normal(size=(60, 60))) for _ in range(3)]
    matrices = [root @ root.conj().T + np.eye(60) for root in roots]
    solves = factors.factorize_alike([sparse.csr_matrix(matrix) for matrix in matrices])
    for matrix, solve_one in zip(matrices, solves, strict=True):
        for right in (random.normal(size=60) + 1j, random.normal(size=(60, 2)) + 1j):
            assert np.allclose(solve_one(right), np.linalg.solve(matrix, right))


def test_the_formula_for_eigenvalues_agrees_with_lapack():
    roots = np.random.default_rng(0).normal(size=(200, 3, 3))
    flat = [np.zeros((3, 3)), np.eye(3), np.diag([0.0, 0.0, 2.0]), np.diag([-1.0, 0.0, 1.0])]
    matrices = np.r_[roots + roots.transpose(0, 2, 1), flat]
    entries = matrices[:, eigen.ROWS, eigen.COLUMNS]
    values = eigen.eigenvalues(entries)
    assert np.allclose(values, np.linalg.eigvalsh(matrices), atol=1e-7)
    vectors = eigen.eigenvectors(entries, values[:, 2])
    assert np.allclose(np.einsum("nij,nj->ni", matrices, vectors), values[:, 2:] * vectors, atol=1e-7)
    assert np.allclose(np.linalg.norm(np.delete(vectors, [200, 201], 0), axis=1), 1)
