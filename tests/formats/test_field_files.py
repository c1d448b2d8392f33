"""Exports as outside programs read them, and imports."""

import os

import numpy as np
import outside
import pytest
import zoo
from fieldlift.core import FieldliftError, solve
from fieldlift.core.formats import export_field, export_quadwild, import_field


def messy():
    """A triangle soup with flipped and doubled faces, and a loose vertex."""
    vertices, faces = zoo.blob(400)
    faces = np.r_[faces[:100, ::-1], faces[100:], faces[:3]]
    return np.r_[[[9, 9, 9]], vertices[faces.ravel()]], 1 + np.arange(faces.size).reshape(-1, 3)


def warped_quads():
    vertices, faces = zoo.cube(8, quads=True)
    return zoo.unit(vertices) * [1, 1.3, 0.8] + 0.1 * np.sin(3 * vertices[:, [1, 2, 0]]), faces


MESHES = {
    "closed": (lambda: zoo.blob(500), {}),
    "inside out": (lambda: (zoo.blob(500)[0], zoo.blob(500)[1][:, ::-1]), {}),
    "open": (zoo.cap, {}),
    "coarsened": (lambda: zoo.blob(3000), {"resolution": 500, "singularity_cost": 0.01}),
    "creased": (zoo.cube, {"crease_angle": 35}),
    "quads": (warped_quads, {}),
    "messy": (messy, {}),
}


@pytest.fixture(scope="module", params=MESHES)
def solved(request):
    make, settings = MESHES[request.param]
    vertices, faces = make()
    return vertices, faces, solve(vertices, faces, **settings)


@pytest.fixture(scope="module")
def cap():
    return *zoo.cap(), solve(*zoo.cap())


@pytest.mark.parametrize("kind", ["rosy", "rawfield", "quadwild"])
def test_libigl_recounts_the_previews_singularities(solved, kind, tmp_path):
    vertices, _, field = solved
    if kind == "quadwild":
        mesh_file, field_file, *_ = export_quadwild(field, tmp_path)
    else:
        field_file, *_, mesh_file = export_field(field, tmp_path / f"model.{kind}")
    points, triangles = outside.read_obj(mesh_file)
    arms, wanted = outside.read_arms(field_file)[:, 0], outside.preview(vertices, field)
    assert wanted.any()
    assert np.allclose(np.linalg.norm(arms, axis=1), 1)
    assert np.abs((arms * zoo.normals(points, triangles)).sum(axis=1)).max() < 1e-6
    found = outside.recount(points, triangles, arms)
    assert outside.by_place(points, found) == outside.by_place(vertices, wanted % 4)
    found = zoo.recount(points, triangles, arms)
    assert outside.by_place(points, found) == outside.by_place(vertices, wanted)


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 6])
def test_a_rawfield_has_all_arms_counter_clockwise_and_its_sings_agree(degree, tmp_path):
    vertices, faces = zoo.blob(300)
    raw, sings, obj = export_field(solve(vertices, faces, degree), tmp_path / "a.rawfield")
    points, triangles = outside.read_obj(obj)
    assert np.array_equal(points, vertices) and np.array_equal(triangles, faces)
    arms, turn = outside.read_arms(raw), 2 * np.pi / degree
    onward = np.cos(turn) * arms + np.sin(turn) * np.cross(zoo.normals(vertices, faces)[:, None], arms)
    assert np.allclose(np.roll(arms, -1, axis=1), onward, atol=1e-6)
    header, *rows = np.loadtxt(sings, int).tolist()
    indices = zoo.recount(vertices, faces, arms[:, 0], degree)
    assert header == [degree, len(rows)] and indices.sum() == 2 * degree
    assert rows == [[vertex, indices[vertex]] for vertex in np.flatnonzero(indices)]


def test_sharp_lists_creases_from_both_sides_and_the_boundary(tmp_path):
    vertices, faces = zoo.grid(12, 4)
    vertices[:, 2] = np.interp(vertices[:, 0], [0, 1, 2, 3], [0, 1, 0, 1])
    export_quadwild(solve(vertices, faces, crease_angle=35), tmp_path)
    points, triangles = outside.read_obj(tmp_path / "mesh.obj")
    count, *rows = (tmp_path / "mesh.sharp").read_text().splitlines()
    kinds, face, side = np.loadtxt(rows, int, delimiter=",").T
    x, y, _ = (points[triangles[face, side]] + points[triangles[face, (side + 1) % 3]]).T / 2
    ridge, valley = (1, 2) if zoo.normals(points, triangles)[0, 2] > 0 else (2, 1)
    assert int(count) == len(set(rows)) == 2 * (12 + 4) + 2 * 2 * 4
    assert kinds[x == ridge].tolist() == [1] * 8 and kinds[x == valley].tolist() == [0] * 8
    assert kinds[np.isin(x, [0, 3]) | np.isin(y, [0, 1])].tolist() == [1] * 32
    assert (tmp_path / "prep.txt").read_text().split()[:2] == ["do_remesh", "0"]


@pytest.mark.parametrize("suffix", ["rosy", "rawfield"])
def test_an_export_imports_as_the_same_field(solved, suffix, tmp_path):
    vertices, faces, field = solved
    again = import_field(export_field(field, tmp_path / f"a.{suffix}")[0], vertices, faces)
    assert np.array_equal(outside.preview(vertices, again), outside.preview(vertices, field))
    cosines = np.abs((again.face_directions * field.face_directions).sum(axis=1))
    assert np.minimum(cosines, 1 - cosines).max() < 1e-4


def test_a_foreign_field_may_have_a_row_per_polygon_and_any_length(tmp_path):
    vertices, faces = zoo.grid(3, 3, quads=True)
    (tmp_path / "a.RAWFIELD").write_bytes(("2 9\r\n" + "3 4 0\t-6 -8 0\r\n" * 9).encode("utf-8-sig"))
    field = import_field(tmp_path / "a.RAWFIELD", vertices, faces)
    assert field.degree == 2 and np.allclose(np.abs(field.face_directions), [0.6, 0.8, 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2\n4\n1 0 0\n", "cut short"),
        ("1\n4\n1 0 0\n1 0 0\n", "more than"),
        ("3\n4\n" + "1 0 0\n" * 3, "3 rows, and the mesh has 2 faces"),
        ("2\n4\n1 0 0\nnan 0 0\n", "face 1 is NaN"),
        ("2\n4\n1,0,0\n1,0,0\n", "Line 3"),
        ("2\n4\n0 0 1\n0 0 1\n", "do not lie in"),
        ("2\n0\n1 0 0\n1 0 0\n", "degree"),
        ("v 0 0 0\n", "Line 1"),
    ],
)
def test_a_bad_field_file_names_the_cause(text, cause, tmp_path):
    (tmp_path / "a.rosy").write_text(text)
    with pytest.raises(FieldliftError, match=f"a.rosy: .*{cause}"):
        import_field(tmp_path / "a.rosy", *zoo.grid(1, 1))


@pytest.mark.parametrize("name", ["a.ply", "头", "two words", "a.rawfield"])
def test_a_name_picks_no_format(cap, name, tmp_path):
    folder = tmp_path / name
    names = [path.name for path in export_quadwild(cap[2], folder)]
    assert names == ["mesh.obj", "mesh.rosy", "mesh.sharp", "prep.txt"]
    export_field(cap[2], folder / f"{name}.rosy")
    assert (folder / f"{name}.rosy").read_bytes() == (folder / "mesh.rosy").read_bytes()


def test_a_refused_export_writes_nothing(cap, tmp_path):
    lines = solve(*cap[:2], degree=2)
    for export, cause in (
        (lambda: export_field(lines, tmp_path / "a.rosy"), "only crosses"),
        (lambda: export_quadwild(lines, tmp_path / "folder"), "only crosses"),
        (lambda: export_field(cap[2], tmp_path / "a.txt"), "must end in"),
        (lambda: export_field(cap[2], tmp_path / "missing" / "a.rosy"), "Cannot write"),
    ):
        with pytest.raises(FieldliftError, match=cause):
            export()
    assert not any(tmp_path.iterdir())


def test_a_full_disk_leaves_the_old_files_as_they_were(cap, tmp_path, monkeypatch):
    old = {"a.rawfield": "old field", "a.sings": "old singularities"}
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    room = iter([True, False])

    def fsync(_):
        if not next(room):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(FieldliftError, match="No space left"):
        export_field(cap[2], tmp_path / "a.rawfield")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old
