"""Parts that are equal up to a rigid motion or a mirror get equal quads, unless their controls differ."""

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, Guide, quadrangulate, solve
from fieldlift.core.quads import passes
from fieldlift.core.quads.gridmap.integers import quantizing
from fieldlift.core.quads.mesh.ground import Ground
from fieldlift.core.support import workers
from fieldlift.core.support.progress import SILENT
from scipy.spatial import cKDTree
from test_quad_steps import sheet_of
from test_quadrangulate import volume

COUNT, SHIFT = 600, np.array([6.0, 1.0, 2.0])
TURN = np.linalg.qr(np.random.default_rng(3).normal(size=(3, 3)))[0]
TURN *= np.linalg.det(TURN)


def lumpy():
    """A ball with no symmetry of its own."""
    vertices, faces = zoo.sphere(400)
    x, y, z = vertices.T
    return vertices * (1 + 0.15 * np.sin(2 * x + y + 1) + 0.1 * np.sin(3 * z - y))[:, None], faces


def moved(mesh, turn):
    """The vertices are shuffled too, as in a file that does not know of the copy."""
    vertices, faces = mesh
    order = np.random.default_rng(0).permutation(len(vertices))
    faces = np.argsort(order)[faces]
    return vertices[order] @ turn + SHIFT, faces if np.linalg.det(turn) > 0 else faces[:, ::-1]


def remeshed(mesh, count=COUNT, **settings):
    settings |= {"target_faces": count, "find_symmetry": False}
    return quadrangulate(solve(*mesh, **PRESETS["automatic"] | settings), count)


def mismatch(quads, turn):
    """How far the second part's vertices lie from the images of the first one's."""
    is_second = quads.vertices[:, 0] > SHIFT[0] / 2
    return cKDTree(quads.vertices[~is_second] @ turn + SHIFT).query(quads.vertices[is_second])[0].max()


@pytest.mark.parametrize("turn", [TURN, -TURN], ids=["turned", "mirrored"])
def test_a_copy_gets_the_same_quads_facing_outwards(turn):
    mesh = zoo.join(lumpy(), moved(lumpy(), turn))
    quads = remeshed(mesh)
    assert mismatch(quads, turn) < 1e-5 and abs(len(quads.faces) / COUNT - 1) < 0.2
    assert measures.topology(quads.faces) == measures.topology(mesh[1])
    assert volume(quads.vertices, quads.faces) == pytest.approx(volume(*mesh), rel=0.03)


def copies_in(mesh):
    return passes.copies_in(Ground.of(sheet_of(mesh), 0.05), SILENT)


def test_a_part_with_a_dent_or_of_another_size_is_no_copy():
    vertices, faces = moved(lumpy(), TURN)
    dented = vertices.copy()
    dented[7] += 0.03 * (SHIFT - dented[7])
    assert len(copies_in(zoo.join(lumpy(), (vertices, faces)))) == 1
    assert not copies_in(zoo.join(lumpy(), (dented, faces)))
    assert not copies_in(zoo.join(lumpy(), (1.02 * vertices, faces)))


@pytest.mark.parametrize("control", ["mask", "soft mask", "density", "pin", "guide"])
def test_a_control_on_one_part_keeps_it_from_being_a_copy(control, monkeypatch):
    def spied(*arguments):
        raise LookupError(len(find(*arguments)))

    mesh = zoo.join(lumpy(), moved(lumpy(), TURN))
    weights = 1.0 * (mesh[0][:, 0] > SHIFT[0] + 0.5)
    settings = {
        "mask": {"mask": weights},
        "soft mask": {"mask": weights, "mask_mode": "soft"},
        "density": {"density": 0.5 + 0.2 * weights},
        "pin": {"pins": {500: 0}},
        "guide": {"guides": [Guide(mesh[0][mesh[1][-1]])]},
    }
    find = passes.copies_in
    monkeypatch.setattr(passes, "copies_in", spied)
    with pytest.raises(LookupError, match="0"):
        remeshed(mesh, **settings[control])


def test_small_parts_get_no_search_and_a_large_one_stops_when_its_loops_are_short(monkeypatch):
    searched, improved = [], quantizing.Search.improved
    monkeypatch.setattr(quantizing.Search, "improved", lambda *given: searched.append(1) or improved(*given))
    sizes = np.random.default_rng(0).uniform(0.8, 1.2, (60, 3))
    card = zoo.grid(2, 2)
    remeshed(zoo.join(*[(card[0] * size + [0, 0, k], card[1]) for k, size in enumerate(sizes)]))
    assert not searched
    remeshed(zoo.cube(2))
    # One start is improved, and then improved again as the best so far.
    assert len(searched) == 2


def test_the_quads_do_not_depend_on_the_number_of_cores(monkeypatch):
    field, results = solve(*zoo.blob(), **PRESETS["automatic"]), []
    for count in (1, 3):
        monkeypatch.setattr(
            workers.os, "sched_getaffinity", lambda _, count=count: range(count), raising=False
        )
        results.append(quadrangulate(field, 1500))
    assert np.array_equal(results[0].vertices, results[1].vertices)
