"""Mesh files as people and programs save them, and damaged ones."""

import re
import struct

import igl
import numpy as np
import pytest
import zoo
from fieldlift.core.formats import read_mesh, write_mesh
from fieldlift.core.support.errors import FieldliftError

POINTS = [[0, 0, 0], [1, 0, 0], [1, 1, 0.25], [0, 1, 0], [-1.5, 0.5, 0]]
FACES = [[0, 1, 2, 3], [0, 3, 4]]
TRIANGLES = [[0, 1, 2], [0, 2, 3], [0, 3, 4]]
ROWS = "".join("{} {} {}\n".format(*point) for point in POINTS)
VERTEX_LINES = "".join(f"v {row}\n" for row in ROWS.splitlines())


def ply_header(layout, faces=2):
    return (
        f"ply\nformat {layout} 1.0\ncomment a house\nelement vertex 5\nproperty float x\nproperty float y\n"
        f"property float z\nelement face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
    )


def binary_ply(order, faces=FACES):
    layout = {"<": "binary_little_endian", ">": "binary_big_endian"}[order]
    rows = [struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces]
    return ply_header(layout, len(faces)).encode() + np.array(POINTS, f"{order}f4").tobytes() + b"".join(rows)


def binary_stl(header=b""):
    rows = [struct.pack("<12fH", 0, 0, 1, *np.ravel([POINTS[v] for v in face]), 0) for face in TRIANGLES]
    return header.ljust(80) + struct.pack("<I", len(rows)) + b"".join(rows)


def facet(face):
    corners = "".join(f"  vertex {ROWS.splitlines()[vertex]}\n" for vertex in face)
    return f"facet normal 0 0 1\n outer loop\n{corners} endloop\nendfacet\n"


TEXTS = {
    ".obj": VERTEX_LINES + "f 1 2 3 4\nf 1 4 5\n",
    ".off": "OFF\n5 2 0\n" + ROWS + "4 0 1 2 3\n3 0 3 4\n",
    ".ply": ply_header("ascii") + ROWS + "4 0 1 2 3\n3 0 3 4\n",
    ".stl": "solid house\n" + "".join(map(facet, TRIANGLES)) + "endsolid house\n",
}
SAVED_AS = {
    "clean": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "comments": lambda text: text.replace("\n", " # café\n").encode("cp1252"),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def read(tmp_path):
    def read_content(suffix, content):
        path = tmp_path / f"house{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        vertices, faces = read_mesh(path)
        return vertices.tolist(), [list(face) for face in faces]

    return read_content


def house(suffix):
    if suffix == ".stl":
        return [POINTS[vertex] for face in TRIANGLES for vertex in face], [[0, 1, 2], [3, 4, 5], [6, 7, 8]]
    return POINTS, FACES


@pytest.mark.parametrize("style", SAVED_AS)
@pytest.mark.parametrize("suffix", TEXTS)
def test_text_reads_the_same_however_it_was_saved(read, suffix, style):
    assert read(suffix.upper(), SAVED_AS[style](TEXTS[suffix])) == house(suffix)


@pytest.mark.parametrize(
    "faces",
    [
        "f -5 -4 -3 -2\nf -5 -2 -1\n",
        "vt 0 0\nvn 0 0 1\nf 1/1/1 2/1/1 3/1/1 4/1/1\nf 1//1 4//1 5/1\n",
        "mtllib a.mtl\no one\nusemtl red\nf 1 2 3 4\ng two\ns off\nl 1 2\nf 1 4 5\n",
        "f 1 2 \\\n3 4\nf 1 4 5\n",
    ],
)
def test_obj_face_forms(read, faces):
    assert read(".obj", VERTEX_LINES + faces) == (POINTS, FACES)


def test_negative_obj_indices_count_back_from_their_own_line(read):
    lines = VERTEX_LINES.splitlines()
    assert read(".obj", "\n".join([*lines[:4], "f -4 -3 -2 -1", lines[4], "f 1 -2 -1"])) == (POINTS, FACES)


@pytest.mark.parametrize("spelling", ["{}.0", "{:.18e}", "+{}"])
@pytest.mark.parametrize("suffix", [".obj", ".off", ".ply"])
def test_whole_numbers_are_read_however_they_are_spelt(read, suffix, spelling):
    text = re.sub(r"(?<!\S)\d+(?!\S)", lambda number: spelling.format(int(number[0])), TEXTS[suffix])
    assert read(suffix, text) == (POINTS, FACES)


def test_colours_are_passed_over(read):
    assert read(".obj", VERTEX_LINES.replace("\n", " 1 0 0\n") + "f 1 2 3 4\nf 1 4 5") == (POINTS, FACES)
    coloured = "COFF 5 2 0\n" + ROWS.replace("\n", " 255 0 0 255\n") + "4 0 1 2 3 9 9 9\n3 0 3 4 9 9 9\n"
    assert read(".off", coloured) == (POINTS, FACES)


@pytest.mark.parametrize("faces", [FACES, TRIANGLES])
@pytest.mark.parametrize("order", "<>")
def test_binary_ply(read, order, faces):
    assert read(".ply", binary_ply(order, faces)) == (POINTS, faces)


@pytest.mark.parametrize("header", [b"", b"solid house"])
def test_binary_stl(read, header):
    assert read(".stl", binary_stl(header)) == house(".stl")


@pytest.mark.parametrize("suffix", [".obj", ".off", ".ply"])
def test_libigl_and_we_read_each_others_files(tmp_path, suffix):
    vertices, faces = zoo.blob(100)
    ours, theirs = tmp_path / f"ours{suffix}", tmp_path / f"theirs{suffix}"
    write_mesh(ours, vertices, faces)
    igl.write_triangle_mesh(str(theirs), vertices, faces)
    for found in (igl.read_triangle_mesh(str(ours)), read_mesh(theirs)):
        assert np.allclose(found[0], vertices, atol=1e-12) and np.array_equal(found[1], faces)


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        (".obj", "", "empty"),
        (".obj", VERTEX_LINES, "no faces"),
        (".obj", VERTEX_LINES + "f 1 2 6\n", "line 6 has an index out of range"),
        (".obj", VERTEX_LINES + "f 0 1 2\n", "line 6 has an index out of range"),
        (".obj", VERTEX_LINES + "f 1 2 3.5\n", "Line 6 should hold three or more"),
        (".obj", VERTEX_LINES + "f 1 2\n", "Line 6 should hold three or more"),
        (".obj", VERTEX_LINES + f"f 1 2 {10**30}\n", "too large"),
        (".obj", TEXTS[".obj"].replace("0.25", "nan"), "NaN"),
        (".obj", TEXTS[".obj"].replace("0.25", "0,25"), "Line 3 .* Use a point"),
        (".off", TEXTS[".off"].replace("5 2 0", "5 3 0"), "cut short"),
        (".off", TEXTS[".off"].replace("5 2 0", "5 1 0"), "beyond"),
        (".off", "OFF\n5 99000000 0\n", "limit"),
        (".ply", ply_header("ascii", faces=0) + ROWS, "point cloud"),
        (".ply", binary_ply("<")[:-3], "cut short"),
        (".ply", TEXTS[".obj"], "does not begin"),
        (".stl", binary_stl()[:-10], "cut short"),
        (".stl", TEXTS[".stl"][:-30], "cut short"),
        (".fbx", "anything", "must end in"),
    ],
)
def test_a_bad_file_names_the_cause(read, suffix, content, cause):
    with pytest.raises(FieldliftError, match=cause) as caught:
        read(suffix, content)
    assert f"house{suffix}" in str(caught.value)


def test_a_damaged_file_is_read_or_refused_in_our_own_words(read):
    random = np.random.default_rng(0)
    samples = [(suffix, text.encode()) for suffix, text in TEXTS.items()]
    refused = 0
    for suffix, content in 150 * [*samples, (".ply", binary_ply("<")), (".stl", binary_stl())]:
        start = random.integers(len(content))
        filler = [b"", b"-", b"9" * 12, b"\n", random.bytes(3)][random.integers(5)]
        try:
            vertices, faces = read(suffix, content[:start] + filler + content[start + random.integers(4) :])
        except FieldliftError:
            refused += 1
        else:
            assert np.isfinite(vertices).all() and max(map(max, faces)) < len(vertices)
    assert refused > 300
