"""What a start does not cover is filled, and welded to it."""

import faults
import numpy as np
import pytest
import zoo
from fieldlift.core import quadrangulate, retouch, solve
from fieldlift.core.retouching import Piece, joined_at_borders
from starts import PLAIN, check, edges_of, gaps, remeshed, square, warnings


def some(start, chosen):
    used, faces = np.unique(start[1][chosen], return_inverse=True)
    return start[0][used], faces.reshape(-1, 4)


def top_third(start):
    heights = start[0][start[1]].mean(1) @ (0.3, 0.2, 1)
    return some(start, heights > np.quantile(heights, 2 / 3))


@pytest.mark.parametrize("name", ["blob", "cube", "torus"])
def test_the_rest_is_filled_round_locked_faces(name):
    source, whole = remeshed(name)
    start = top_third(whole)
    result = retouch(*source, start, locked=True, **PLAIN)
    check(source, start, result)
    assert result.kept_faces[: len(start[1])].tolist() == list(range(len(start[1])))
    assert np.shape(result.faces)[1] == 4 and abs(len(result.faces) / len(whole[1]) - 1) < 0.25
    assert gaps(source[0], result.vertices, result.faces).max() < 0.03 * np.ptp(source[0])


@pytest.mark.parametrize("total", [400, 1300])
def test_the_count_is_the_total(total):
    source, whole = remeshed("ball")
    result = retouch(*source, top_third(whole), target_faces=total, **PLAIN)
    assert abs(len(result.faces) / total - 1) < 0.2


def test_a_start_may_lie_off_the_source_and_face_the_other_way():
    source, whole = remeshed("ball")
    vertices, faces = top_third(whole)
    start = 1.04 * vertices, faces[:, ::-1]
    result = retouch(*source, start, **PLAIN)
    check(source, start, result)
    corners = result.vertices[result.faces]
    assert (
        (np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) * corners[:, 0]).sum(1) < 0
    ).all()


@pytest.mark.parametrize("seed", range(4))
def test_faces_deleted_at_random_are_filled_again(seed):
    source, whole = square(12)
    start = some(whole, np.random.default_rng(seed).random(len(whole[1])) > 0.25)
    result = retouch(*source, start, locked=True, **PLAIN)
    check(source, start, result)
    assert not warnings(result)


def test_an_odd_border_gets_one_triangle_and_a_notice():
    source, whole = remeshed("ball")
    vertices, faces = top_third(whole)
    edges, faces = edges_of(faces), faces.tolist()
    # Half of a quad at the border is left out.
    number, k = next(
        (number, k)
        for number, face in enumerate(faces)
        for k in range(4)
        if edges[frozenset((face[k - 1], face[k]))] == edges[frozenset((face[k - 2], face[k - 1]))] == 1
    )
    del faces[number][k - 1]
    result = retouch(*source, (vertices, faces), locked=True, **PLAIN)
    check(source, (vertices, faces), result)
    new = [face for face, old in zip(result.faces, result.kept_faces, strict=True) if old < 0]
    assert sorted(map(len, new))[:2] == [3, 4] and any(
        "Triangles made: 1" in one.message for one in result.notices
    )


def test_without_fill_an_opening_stays_as_it_is():
    source, whole = square(16)
    middles = whole[0][whole[1]].mean(1)
    away = np.abs(middles - middles.mean(0)).max(1) / np.ptp(middles[:, 0])
    start = some(whole, away > 0.12)
    result = retouch(*source, start, redo_faces=away[away > 0.12] < 0.3, fill=False, **PLAIN)
    check(source, start, result, is_whole=False)
    rims = [
        {frozenset(map(tuple, vertices[list(edge)])) for edge, uses in edges_of(faces).items() if uses == 1}
        for vertices, faces in (start, (result.vertices, result.faces))
    ]
    assert result.is_changed and rims[0] == rims[1]


@pytest.mark.parametrize("inset", [0.1, 0.32, 0.45])
def test_an_edge_that_falls_a_little_short_of_a_rim_stands_for_it(inset):
    source, (vertices, faces) = zoo.grid(60, 60), zoo.grid(10, 10, quads=True)
    vertices = vertices.copy()
    vertices[zoo.nearest(vertices, np.array([0.2, 0, 0])), 1] += inset / 10
    start = some((vertices, faces), vertices[faces].mean(1)[:, 0] < 0.5)
    result = retouch(*source, start, locked=True, **PLAIN)
    check(source, start, result)
    assert not warnings(result)


def test_a_start_that_is_split_along_its_seams_counts_as_one_piece():
    source, (vertices, faces) = remeshed("ball", 200)
    start = vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 4)
    result = retouch(*source, start, **PLAIN)
    assert not result.is_changed and not result.notices and np.array_equal(result.faces, start[1])


def test_bare_parts_and_specks_get_quads():
    ball, start = remeshed("ball", 200)
    source = zoo.join(ball, (0.5 * ball[0] + (3, 0, 0), ball[1]), (0.01 * ball[0] + (0, 3, 0), ball[1]))
    check(source, start, retouch(*source, start, **PLAIN))


def test_pinholes_stay_open_and_are_not_taken_for_gaps():
    source = faults.pinholes(0, 4000, 0.003)
    quads = quadrangulate(solve(*source, target_faces=500, **PLAIN), 500)
    whole = quads.vertices, quads.faces
    assert not retouch(*source, whole, **PLAIN).is_changed
    check(source, whole, retouch(*source, whole, redo=source[0][:, 2] > 0.4, **PLAIN))


@pytest.mark.parametrize("shift", [0, 2])
def test_objects_that_share_a_border_get_one_border(shift):
    vertices, faces = zoo.blob(3000)
    is_head, pieces = vertices[faces].mean(1)[:, 2] > 0.4, []
    for chosen, count, offset in ((is_head, 260, 0), (~is_head, 400, shift)):
        field = solve(vertices - (offset, 0, 0), faces[chosen], target_faces=count, **PLAIN)
        matrix = np.eye(4)
        matrix[0, 3] = offset
        pieces.append(Piece(field, quadrangulate(field, count), matrix))
    head, body = joined_at_borders(pieces)
    rims = []
    for quads, offset in ((head, 0), (body, shift)):
        points = (quads.vertices + (offset, 0, 0)).round(9)
        rims.append(
            {frozenset(map(tuple, points[list(e)])) for e, uses in edges_of(quads.faces).items() if uses == 1}
        )
    assert head is pieces[0].quads and len(rims[0]) > 20 and rims[0] == rims[1]
    assert body.source_faces.max() < (~is_head).sum()
