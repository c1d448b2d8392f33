"""Rings round a closed guide, and holes. The loops are walked here on plain lists, apart from the product."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, FieldliftError, Guide, retouch, solve
from fieldlift.core.field.rules.guides import FaceFinder
from fieldlift.core.field.rules.sides import distances_outside
from fieldlift.core.field.rules.strokes import Stroke
from fieldlift.core.quads.mesh.cycles import cycle_along, with_rows
from fieldlift.core.quads.mesh.polygon_mesh import PolygonMesh
from fieldlift.core.retouching.cures import Cures
from fieldlift.core.surface.mesh import TriangleMesh
from loop_walks import loops_round, rims
from test_exact_guides import COUNT, QUAD, circle, remeshed, warnings_of

SETTINGS = PRESETS["automatic"] | {"resolution": 600, "find_symmetry": False}
EYE = circle([1, 2, 3], 0.5)


def again(source, quads, guides, **keywords):
    return retouch(*source, (quads.vertices, quads.faces), guides=guides, **SETTINGS | keywords)


def euler(quads):
    faces = np.array(quads.faces)
    edges = np.unique(np.sort(np.c_[faces.ravel(), np.roll(faces, -1, 1).ravel()]), axis=0)
    return len(quads.vertices) - len(edges) + len(faces)


def inset_sheet():
    """A flat grid of 12 by 12, with a row of quads round its middle 4 by 4, and the loop inside that row."""
    x, y = np.meshgrid(np.arange(-6.0, 7), np.arange(-6.0, 7), indexing="ij")
    points, numbers = np.c_[x.ravel(), y.ravel(), 0 * x.ravel()], np.arange(169).reshape(13, 13)
    faces = np.stack([numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]], 2).reshape(
        -1, 4
    )
    border = np.flatnonzero(np.abs(points).max(1) == 2)
    border = border[np.argsort(np.arctan2(points[border, 1], points[border, 0]))]
    inner, middle = 169 + np.arange(16), 185 + np.arange(16)
    round_ = zoo.unit(points[border])
    inside, renumbered = np.abs(points[faces]).max((1, 2)) <= 2, np.arange(169)
    renumbered[border] = inner
    faces[inside] = renumbered[faces[inside]]
    rows = [np.c_[a, np.roll(a, -1), np.roll(b, -1), b] for a, b in ((border, middle), (middle, inner))]
    points[np.abs(points).max(1) < 2] *= 0.6
    points = np.r_[points, 1.2 * round_, 1.6 * round_]
    turns = 2 * np.pi * (np.arange(65) % 64) / 64
    return points, np.r_[faces, *rows], 1.6 * np.c_[np.cos(turns), np.sin(turns), 0 * turns]


SHEET = np.array([[-6.0, -6, 0], [6, -6, 0], [6, 6, 0], [-6, 6, 0]]), [[0, 1, 2], [0, 2, 3]]


@pytest.fixture(scope="module")
def socket():
    source, guides = zoo.sphere(1500), [Guide(EYE, exact=True, rings=2, hole=True)]
    inside = source[0] @ zoo.unit(np.array([1.0, 2, 3])) > np.cos(0.6)
    return source, guides, remeshed(source, guides, mask=inside)[1]


@pytest.mark.parametrize("count", [300, 20_000])
def test_the_inside_of_a_loop_is_found_on_coarse_and_fine_meshes(count):
    mesh = TriangleMesh.from_faces(*zoo.sphere(count))
    distances = distances_outside(mesh, FaceFinder(mesh).target, EYE[:-1])
    true = np.arccos(mesh.vertices @ zoo.unit(np.array([1.0, 2, 3]))) - 0.5
    assert np.array_equal((distances < 0)[np.abs(true) > 0.01], (true < 0)[np.abs(true) > 0.01])
    # A way along the edges of a square grid is up to √2 times as long as the straight one.
    assert distances == pytest.approx(true, rel=np.sqrt(2) - 1, abs=mesh.lengths.max())


def test_rings_lie_outside_an_eye_with_its_number_of_edges():
    quads = remeshed(zoo.sphere(1500), [Guide(EYE, exact=True, edges=24, rings=5)])[1]
    outer = max(loops_round(quads.vertices, quads.faces, EYE), key=len)
    assert len(outer) >= 6 and {len(loop) for loop in outer} == {24} and not warnings_of(quads)
    heights = [(quads.vertices[loop] @ [1, 2, 3]).mean() for loop in outer]
    assert (np.diff(heights) < 0).all() and euler(quads) == 2
    assert np.abs(np.linalg.norm(quads.vertices, axis=1) - 1).max() < QUAD / 10


def test_at_a_joint_they_lie_on_both_sides_and_stay_mirrored():
    """The ball has room for about three rows between its equator and its poles."""
    joint = circle([0, 0, 1], np.pi / 2)
    quads = remeshed(zoo.sphere(1500), [Guide(joint, exact=True, rings=8)], symmetry="X")[1]
    assert min(map(len, loops_round(quads.vertices, quads.faces, joint))) >= 9 and not warnings_of(quads)
    images = quads.vertices * [-1, 1, 1]
    assert np.linalg.norm(quads.vertices[:, None] - images, axis=2).min(1).max() < 1e-3


def test_a_hole_has_the_stroke_for_its_rim_and_may_lie_under_the_mask(socket):
    quads = socket[2]
    (rim,) = rims(quads.faces)
    assert euler(quads) == 1 and not warnings_of(quads) and len(quads.faces) > 0.7 * COUNT
    assert np.arccos(quads.vertices[rim] @ zoo.unit(np.array([1.0, 2, 3]))) == pytest.approx(
        0.5, abs=QUAD / 4
    )
    assert max(map(len, loops_round(quads.vertices, quads.faces, EYE))) >= 3


def test_a_retouch_fills_other_gaps_but_not_the_hole_until_the_guide_says_so(socket):
    source, guides, quads = socket
    assert not again(source, quads, guides).is_changed
    kept = quads.faces[quads.vertices[quads.faces].mean(1)[:, 2] > -0.85]
    filled = retouch(*source, (quads.vertices, kept), guides=guides, **SETTINGS)
    assert len(rims(filled.faces)) == 1 and (filled.kept_faces >= 0).sum() == len(kept) < len(filled.faces)
    assert not rims(again(source, quads, [Guide(EYE, exact=True)]).faces)


def test_a_redo_at_the_rim_keeps_the_hole_and_its_rings(socket):
    source, guides, quads = socket
    near = np.linalg.norm(quads.vertices[quads.faces].mean(1) - EYE[0], axis=1) < 3 * QUAD
    redone = again(source, quads, guides, redo_faces=near)
    assert redone.is_changed and len(rims(redone.faces)) == 1 and not warnings_of(redone)
    assert max(map(len, loops_round(redone.vertices, redone.faces, EYE))) >= 3


def test_a_retouch_splits_one_row_for_rings_and_moves_nothing():
    points, faces, stroke = inset_sheet()
    result = retouch(
        *SHEET, (points, faces), guides=[Guide(stroke, exact=True, rings=3, hole=True)], **SETTINGS
    )
    assert max(map(len, loops_round(result.vertices, result.faces, stroke))) == 4 and not warnings_of(result)
    assert (result.kept_faces >= 0).sum() == 144 - 16 and len(result.faces) == 144 - 16 + 4 * 16


def test_locks_hold_against_rings_and_a_hole_and_both_are_named():
    points, faces, stroke = inset_sheet()
    guides = [Guide(stroke, exact=True, rings=3, hole=True)]
    result = retouch(*SHEET, (points, faces), locked=True, guides=guides, **SETTINGS)
    assert not result.is_changed and warnings_of(result) == [
        "Guide 0 is not opened as a hole: unlock the faces inside it.",
        "Guide 0 has 0 rings in place of 3. Unlock the faces round it.",
    ]


def test_new_rows_make_a_loop_of_a_chain_that_has_poles_on_it():
    """The border of the sheet's middle block has a pole of five edges at each corner."""
    points, faces, _ = inset_sheet()
    border = np.flatnonzero(np.abs(points).max(1) == 2)
    cycle = border[np.argsort(np.arctan2(points[border, 1], points[border, 0]))]
    square = points[[*cycle, cycle[0]]]
    assert loops_round(points, faces, square) == ([], [])
    removed, new, polygons = with_rows(PolygonMesh.of(points, faces), cycle[::-1], 3)
    points, faces = np.r_[points, new], np.r_[faces[~removed], polygons.corners.reshape(-1, 4)]
    assert [len(loops) for loops in loops_round(points, faces, square)] in ([3, 2], [2, 3])
    mesh = PolygonMesh.of(points, faces)
    assert mesh.areas.sum() == pytest.approx(144) and (mesh.normals[:, 2] > 0).all() and len(rims(faces)) == 1


def test_a_stroke_that_strays_on_to_the_next_ring_still_counts_its_own_loop():
    points, faces, _ = inset_sheet()
    points[169:185] *= 1.45 / 1.2
    way = points[[185, 169, 170, 171, *range(187, 201), 185]]
    dense = np.linspace(way[:-1], way[1:], 8, endpoint=False, axis=1).reshape(-1, 3)
    stroke = Stroke(0, dense, 0 * dense + [0, 0, 1], True, None, np.ones(len(dense)))
    assert sorted(cycle_along(PolygonMesh.of(points, faces), stroke, 1.0)) == list(range(185, 201))


def test_a_new_row_is_the_last_cure_for_poles_on_a_plain_loop(monkeypatch):
    monkeypatch.setattr(Cures, "for_guide", lambda *_: ())
    points, faces, stroke = inset_sheet()
    border, stroke = np.abs(points).max(1) == 2, stroke * 2.3 / 1.6
    points[border] = 2.3 * zoo.unit(points[border])
    result = retouch(*SHEET, (points, faces), guides=[Guide(stroke, exact=True)], **SETTINGS)
    assert all(loops_round(result.vertices, result.faces, stroke)) and not warnings_of(result)
    assert len(result.faces) == len(faces) + 16


def test_a_loop_round_a_handle_has_no_inside():
    vertices, faces = zoo.torus()
    top = vertices[:, 2].max()
    stroke = circle([0, 1, 0], np.pi / 2) * top + [vertices[:, 0].max() - top, 0, 0]
    quads = remeshed((vertices, faces), [Guide(stroke, exact=True, hole=True)])[1]
    assert not rims(quads.faces) and ["round a handle" in one for one in warnings_of(quads)] == [True]


@pytest.mark.parametrize(
    ("guide", "words"),
    [
        (Guide(EYE, exact=True, rings=-1), "from 0 to 12 rings"),
        (Guide(EYE, exact=True, rings=2.0), "from 0 to 12 rings"),
        (Guide(EYE, rings=2), "must be exact"),
        (Guide(EYE[:-5], exact=True, hole=True), "end on its first point"),
    ],
)
def test_a_guide_that_cannot_have_rings_is_named(guide, words):
    with pytest.raises(FieldliftError, match=words):
        solve(*zoo.disk(), guides=[guide])
