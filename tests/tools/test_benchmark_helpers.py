"""What the benchmarks' figures rest on: the baselines, and the writing of tables."""

import os
import tomllib

import baselines
import common
import numpy as np
import pytest
import zoo
from fieldlift.core.surface.mesh import TriangleMesh


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_the_connection_laplacian_has_the_spheres_spectrum(degree):
    """Spin-weighted harmonics: l(l + 1) - d², 2l + 1 times over, from l = d."""
    elements = baselines.finite_elements(TriangleMesh.from_faces(*zoo.sphere(2000)), degree)
    values = elements.lowest_modes(2 * degree + 2)[0]
    assert np.allclose(values, [degree] * (2 * degree + 1) + [3 * degree + 2], rtol=0.03)


@pytest.mark.parametrize("method", [baselines.knoppel, baselines.mbo])
def test_a_baseline_runs_round_an_annulus(method):
    mesh = TriangleMesh.from_faces(*zoo.annulus(8, hole=0.6))
    field = method(mesh)
    assert not field.indices.any()
    assert zoo.degrees_between(mesh.vertices, mesh.faces, field.directions, mesh.centroids).max() < 2


def test_a_table_replaces_only_its_own_block(tmp_path, monkeypatch):
    monkeypatch.setattr(common, "DOCS", tmp_path)
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- a -->\nold\n<!-- /a -->\nafter\n")
    common.publish("a", common.table(["x", "y"], [[1.23456, None]]), "page.md", timed=False)
    table = "| x | y |\n| --- | ---: |\n| 1.23 | – |"
    assert page.read_text(encoding="utf-8") == f"before\n<!-- a -->\n{table}\n<!-- /a -->\nafter\n"


def test_the_package_and_the_add_on_have_one_version():
    project, manifest = (
        tomllib.loads((common.ROOT / name).read_text(encoding="utf-8"))
        for name in ("pyproject.toml", "blender_manifest.toml")
    )
    assert project["project"]["version"] == manifest["version"]


def test_an_isolated_call_gives_its_result_or_none_for_a_crash():
    assert common.isolated(np.sum, np.ones(10**6)) == 10**6
    assert common.isolated(os._exit, 1) is None
