"""Colours, UVs and materials in OBJ, PLY and OFF files."""

import struct

import numpy as np
import pytest
from fieldlift.core.formats.meshes import read_model, write_model

ROWS = ["0 0 0", "1 0 0", "1 1 0", "0 1 0"]
SQUARE = "".join(f"v {row}\n" for row in ROWS)
UVS = "vt 0 0\nvt 0.5 0 0\nvt 0.5 0.25\nvt 0.125\n"
CORNER_UVS = [[0, 0], [0.5, 0], [0.5, 0.25], [0, 0], [0.5, 0.25], [0.125, 0]]
TEXTURED = f"mtllib my model.mtl\n{SQUARE}{UVS}f 1/1 2/2 3/3\nusemtl Material #25\nf 1/1 3/3 4/4\n"


@pytest.fixture
def read(tmp_path):
    def read_content(suffix, content):
        path = tmp_path / f"model{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_model(path)

    return read_content


def ply(vertex_properties="", vertex_values="", face_properties="", faces=("", ""), comment=""):
    return (
        f"ply\nformat ascii 1.0\n{comment}\nelement vertex 4\nproperty float x\nproperty float y\n"
        f"property float z\n{vertex_properties}\nelement face 2\nproperty list uchar int vertex_indices\n"
        f"{face_properties}\nend_header\n"
        + "".join(f"{row} {vertex_values}\n" for row in ROWS)
        + f"3 0 1 2 {faces[0]}\n3 0 2 3 {faces[1]}\n"
    )


def properties(kind, names):
    return "\n".join(f"property {kind} {name}" for name in names.split())


def off(keyword, values):
    return f"{keyword}\n4 2 0\n" + "".join(f"{row} {values}\n" for row in ROWS) + "3 0 1 2\n3 0 2 3\n"


COLOURED = {
    "fractions": (".obj", SQUARE.replace("\n", " 1 0.2 0\n") + "f 1 2 3 4"),
    "bytes": (".obj", SQUARE.replace("\n", " 255 51 0\n") + "f 1 2 3 4"),
    "ZBrush": (".obj", SQUARE + "#MRGB ffff3300ffff3300\n" * 2 + "f 1 2 3 4"),
    "uchar": (".ply", ply(properties("uchar", "red green blue alpha"), "255 51 0 255")),
    "unused alpha": (".ply", ply(properties("uchar", "red green blue alpha"), "255 51 0 0")),
    "ushort": (".ply", ply(properties("ushort", "diffuse_red diffuse_green diffuse_blue"), "65535 13107 0")),
    "float": (".ply", ply(properties("float", "red green blue"), "1 0.2 0")),
    "COFF": (".off", off("COFF", "255 51 0 255")),
    "STCNOFF": (".off", off("STCNOFF", "0 0 1 1.0 0.2 0.0 1.0 0.5 0.5")),
    "MeshLab's NCOFF": (".off", off("NCOFF", "255 51 0 255 0 0 1")),
    "MeshLab's NCSTOFF": (".off", off("NCSTOFF", "255 51 0 255 0 0 1 0.5 0.5")),
}


@pytest.mark.parametrize("form", COLOURED)
@pytest.mark.parametrize("suffix", [".obj", ".ply", ".off", ".glb"])
def test_colours_are_read_and_written(read, tmp_path, form, suffix):
    (path,), _ = write_model(tmp_path / f"again{suffix}", read(*COLOURED[form]))
    assert np.allclose(read_model(path).colours, [[1, 0.2, 0, 1]] * 4)


def test_binary_colours(read):
    header = ply(properties("uchar", "red green blue")).partition("end_header")[0]
    rows = [struct.pack("<3f3B", *map(float, row.split()), 1, 0, 1) for row in ROWS]
    faces = struct.pack("<B3iB3i", 3, 0, 1, 2, 3, 0, 2, 3)
    content = (
        f"{header.replace('ascii', 'binary_little_endian')}end_header\n".encode() + b"".join(rows) + faces
    )
    assert np.allclose(255 * read(".ply", content).colours, [1, 0, 1, 255])


@pytest.mark.parametrize(
    "faces", ["f 1/1 2/2 3/3\nf 1/1/1 3/3/1 4/4/1", "f 1/-4 2/-3 3/-2\nf 1//1 3/3.0 4/-1"]
)
def test_obj_uvs(read, faces):
    assert read(".obj", SQUARE + UVS + faces).uvs.tolist() == CORNER_UVS


@pytest.mark.parametrize("fault", ["f 1/1 2/2 3/9", "f 1/1 2/x 3/3", "vt 0,5 1\nf 1/1 2/2 3/3"])
def test_damaged_uvs_cost_only_themselves(read, fault):
    model = read(".obj", SQUARE + UVS + fault)
    assert model.uvs is None and len(model.polygons) == 1 and "line 9" in model.notices[0].message


def test_materials_find_their_images_from_another_folder(read, tmp_path):
    library = "newmtl Material #25 # grey\nKd 0.5 0.5 0.5\nmap_Kd -s 2 2 -clamp on maps\\my skin.png\n"
    (tmp_path / "my model.mtl").write_text(library)
    (tmp_path / "out").mkdir()
    files, dropped = write_model(tmp_path / "out" / "new one.obj", read(".obj", TEXTURED))
    assert files[1].read_text().splitlines() == [
        "newmtl Material #25",
        "Kd 0.5 0.5 0.5",
        "map_Kd -s 2 2 -clamp on ../maps/my skin.png",
    ]
    again = read_model(files[0])
    assert again.companions == (files[1],) and not dropped
    assert again.face_materials.tolist() == [-1, 0] and again.uvs.tolist() == CORNER_UVS


def test_names_in_an_old_code_page_keep_their_bytes(read, tmp_path):
    content = f"{SQUARE}usemtl 头\nf 1 2 3\nusemtl 手\nf 1 3 4\n".encode("gbk")
    files, _ = write_model(tmp_path / "out.obj", read(".obj", content))
    assert files[1].read_bytes().decode("gbk").split() == ["newmtl", "头", "newmtl", "手"]


@pytest.mark.parametrize("name", ["../outside.mtl", "missing.mtl", "notes.txt"])
def test_only_a_material_file_in_the_folder_is_read(tmp_path, name):
    (tmp_path / "in").mkdir()
    for path in (tmp_path / "outside.mtl", tmp_path / "in" / "notes.txt"):
        path.write_text("newmtl Material #25\nKd secret")
    (tmp_path / "in" / "a.obj").write_text(TEXTURED.replace("my model.mtl", name))
    model = read_model(tmp_path / "in" / "a.obj")
    assert [(one.name, one.statements) for one in model.materials] == [("Material #25", ())]
    assert name in model.notices[0].message


def test_a_scans_textures_go_from_ply_to_ply_and_obj(read, tmp_path):
    model = read(
        ".ply",
        ply(
            face_properties="property list uchar float texcoord\nproperty int texnumber",
            faces=("6 0 0 0.5 0 0.5 0.25 1", "6 0 0 0.5 0.25 0.125 0 0"),
            comment="comment TextureFile first.jpg\ncomment TextureFile second one.jpg",
        ),
    )
    for suffix in (".ply", ".obj"):
        files, dropped = write_model(tmp_path / f"again{suffix}", model)
        again = read_model(files[0])
        images = [again.materials[number].textures[0].image.name for number in again.face_materials]
        assert dict(zip(images, again.uvs.reshape(2, 3, 2).tolist(), strict=True)) == {
            "second one.jpg": CORNER_UVS[:3],
            "first.jpg": CORNER_UVS[3:],
        }
        assert not dropped and not again.unread


def test_uvs_on_vertices(read):
    assert read(".ply", ply(properties("float", "s t"), "0.5 0.25")).uvs.tolist() == [[0.5, 0.25]] * 6
    assert read(".off", off("STOFF", "0.5 0.25")).uvs.tolist() == [[0.5, 0.25]] * 6
    assert read(".off", off("NCSTOFF", "9 9 9 9 0 0 1 0.5 0.25")).uvs.tolist() == [[0.5, 0.25]] * 6


def test_ply_drops_uvs_with_seams_and_keeps_the_mesh_whole(read, tmp_path):
    (path,), dropped = write_model(
        tmp_path / "out.ply", read(".obj", SQUARE + UVS + "f 1/1 2/2 3/3\nf 1/2 3/3 4/4")
    )
    again = read_model(path)
    assert dropped == ("UVs with seams",) and again.uvs is None and len(again.vertices) == 4


def test_what_is_not_read_is_named(read):
    content = ply(properties("float", "nx ny nz quality"), "0 0 1 5", properties("uchar", "red"), ("1", "2"))
    assert read(".ply", content).unread == ("normals", "vertex property 'quality'", "face colours")
    assert read(".obj", f"{SQUARE}vn 0 0 1\ng top\nf 1 2 3").unread == ("normals", "groups")
    assert read(".off", off("OFF", "").replace("0 2 3", "0 2 3 9 9 9")).unread == ("face colours",)


@pytest.mark.parametrize(("suffix", "lost"), [(".ply", ("materials",)), (".off", ("UVs", "materials"))])
def test_what_a_format_has_no_place_for_is_named(read, tmp_path, suffix, lost):
    assert write_model(tmp_path / f"out{suffix}", read(".obj", TEXTURED))[1] == lost
