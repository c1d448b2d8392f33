"""What Windows does differently: an open file cannot be replaced, and OpenBLAS is a DLL."""

import ctypes
from pathlib import Path

import numpy as np
import pytest
import scipy
import zoo
from fieldlift.core import FieldliftError, solve
from fieldlift.core.formats import export_quadwild


@pytest.mark.parametrize("name", ["mesh.obj", "mesh.rosy", "mesh.sharp", "prep.txt"])
def test_an_export_changes_nothing_while_one_of_its_files_is_open(name, tmp_path):
    export_quadwild(solve(*zoo.disk(3)), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    field = solve(*zoo.disk(4))
    with open(tmp_path / name), pytest.raises(FieldliftError) as caught:
        export_quadwild(field, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert name in str(caught.value) and "another program" in str(caught.value)
    assert set(export_quadwild(field, tmp_path)) == set(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("package", "function"),
    [
        (np, "openblas_{}_num_threads64_" if np.__version__ < "2" else "scipy_openblas_{}_num_threads64_"),
        (scipy, "scipy_openblas_{}_num_threads"),
    ],
    ids=["numpy", "scipy"],
)
def test_openblas_has_one_thread_during_a_solve(package, function):
    (path,) = Path(package.__file__).parents[1].glob(f"{package.__name__}*/**/lib*openblas*.dll")
    get, set_threads = (getattr(ctypes.CDLL(str(path)), function.format(verb)) for verb in ("get", "set"))
    usual, during = get(), []
    set_threads(2)
    try:
        solve(*zoo.disk(4), progress=lambda *_: during.append(get()))
        assert 1 in during and get() == 2
    finally:
        set_threads(usual)
