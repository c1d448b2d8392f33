"""Blender, MeshLab and Khronos's validator find in the command's files what the manual promises."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import programs
import pytest
import zoo
from fieldlift.cli.main import main
from fieldlift.core.formats.meshes import Model, read_model, write_model
from gltf_files import Gltf, picture, whole_material
from scipy.spatial.transform import Rotation

pytestmark = programs.needs_programs

SUFFIXES = [".obj", ".ply", ".off", ".glb", ".gltf"]
SHEET = zoo.grid(6, 6)[0] - zoo.grid(6, 6)[0].min(0)
# A sloping sheet, with Z up, whose UVs are its x and y, and whose colours are its x, y and z.
POINTS, FACES = np.c_[SHEET[:, :2], SHEET[:, 0] / 2 + SHEET[:, 1] / 4] / SHEET.max(), zoo.grid(6, 6)[1]
MAPS = {
    "map_Kd": ("colour.jpg", picture([200, 200, 200], "JPEG")),
    "map_d": ("alpha.png", picture(128)),
    "map_Pr": ("rough.tga", picture(60, "TGA")),
    "map_Pm": ("metal.png", picture(240)),
    "map_Ke": ("glow.bmp", picture([255, 100, 0], "BMP")),
    "map_Bump": ("normal.png", picture([128, 128, 255])),
}


def painted_obj(folder):
    folder.mkdir()
    model = replace(
        Model.plain(POINTS, FACES), uvs=POINTS[FACES.ravel(), :2], colours=np.c_[POINTS, POINTS[:, 0] * 0 + 1]
    )
    (path,), _ = write_model(folder / "sheet.obj", model)
    path.write_text("mtllib sheet.mtl\nusemtl paint\n" + path.read_text())
    lines = [f"{role} {name}" for role, (name, _) in MAPS.items()]
    (folder / "sheet.mtl").write_text("\n".join(["newmtl paint", "Ke 3 1 0", "Ks 0 0 0", *lines]))
    for name, content in MAPS.values():
        (folder / name).write_bytes(content)
    return path


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Each kind of file from each kind of source, named for both."""
    folder = tmp_path_factory.mktemp("written")
    sources = {"painted": painted_obj(folder / "Take # 2\nKd 1 0 0"), "whole": folder / "in.glb"}
    gltf = Gltf()
    primitive = gltf.primitive(POINTS, FACES, TEXCOORD_0=POINTS[:, :2], TEXCOORD_1=POINTS[:, 1:])
    gltf.add("meshes", {"primitives": [primitive | {"material": whole_material(gltf)}]})
    gltf.save(sources["whole"])
    vertices, faces = zoo.sphere(200)
    shifts = (vertices[faces].mean(1)[:, 2] > 0).repeat(3)[:, None]
    seamed = replace(Model.plain(vertices + 1e4, faces), uvs=vertices[faces.ravel(), :2] + 3 * shifts)
    (sources["seamed"],), _ = write_model(folder / "in.obj", seamed)
    (folder / "below").mkdir()
    (folder / "beside it.png").write_bytes(picture(9))
    (folder / "below/in.mtl").write_text("newmtl paint\nmap_Kd -s 2 2 -clamp on ../beside it.png")
    sources["linked"] = folder / "below/in.obj"
    sources["linked"].write_text(sources["painted"].read_text().replace("sheet.mtl", "in.mtl"))

    out = folder / "out"
    out.mkdir()
    for name, source in sources.items():
        for suffix in SUFFIXES:
            assert (
                main(["quads", str(source), "-o", str(out / f"{name}{suffix}"), "--faces=60", "--up=z"]) == 0
            )
    assert main(["field", str(sources["seamed"]), "-o", str(out / "field.rosy")]) == 0
    assert main(["quadwild", str(sources["seamed"]), "-o", str(out)]) == 0
    return sorted(path for path in out.iterdir() if path.suffix in SUFFIXES)


@pytest.fixture(scope="module")
def blender(written):
    return programs.in_blender([path for path in written if path.suffix != ".off"])


@pytest.fixture(scope="module")
def meshlab(written):
    return programs.in_meshlab(written)


def test_the_validator_accepts_every_gltf(written):
    complaints = programs.in_validator([path for path in written if path.suffix in (".glb", ".gltf")])
    # Blender's own exporter leaves tangents to the viewer too.
    assert len(complaints) == 8
    assert set().union(*complaints.values()) <= {"MESH_PRIMITIVE_GENERATED_TANGENT_SPACE"}


def test_every_file_opens_with_all_its_faces(written, blender, meshlab):
    assert len(written) == 22
    for path in written:
        polygons = read_model(path).polygons
        assert len(meshlab[path.name]["points"]) == 3 * polygons.triangle_count, path.name
        assert path.suffix == ".off" or len(blender[path.name]["points"]) == len(polygons.corners), path.name


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".glb", ".gltf"])
def test_blender_shows_it_upright_with_its_uvs_and_colours(blender, suffix):
    found = blender[f"painted{suffix}"]
    points = np.array(found["points"])
    assert np.allclose(points[:, 2], points[:, :2] @ [0.5, 0.25], atol=1e-4)
    assert np.allclose(found["uvs"], points[:, :2], atol=1e-4)
    assert np.allclose(found["colours"], points, atol=0.01)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_meshlab_finds_the_uvs_and_colours(meshlab, suffix):
    found = meshlab[f"painted{suffix}"]
    points, colours = np.array(found["points"]), np.array(found["colours"])
    if suffix not in (".ply", ".off"):
        points = points[:, [0, 2, 1]] * [1, -1, 1]
    if suffix in (".glb", ".gltf"):
        # MeshLab leaves glTF's colours linear.
        colours = np.where(colours < 0.0031, 12.92 * colours, 1.055 * colours ** (1 / 2.4) - 0.055)
    assert np.allclose(colours, points, atol=0.06 if suffix in (".glb", ".gltf") else 0.01)
    assert suffix == ".off" or (np.allclose(found["uvs"], points[:, :2], atol=1e-4) and found["images"])


@pytest.mark.parametrize("suffix", [".obj", ".glb", ".gltf"])
def test_every_map_reaches_its_input_in_blender(blender, suffix):
    inputs = {name: pixels[0] for name, pixels in blender[f"painted{suffix}"]["inputs"].items()}
    assert inputs["Base Color"][:3] == [200, 200, 200] and inputs["Emission Color"][:3] == [255, 100, 0]
    assert (inputs["Roughness"][1], inputs["Metallic"][2], inputs["Normal"][2]) == (60, 240, 255)
    assert 128 in inputs["Alpha"]


def test_a_gltf_material_looks_in_blender_as_its_source_does(written, blender):
    source = programs.in_blender([written[0].parents[1] / "in.glb"])["in.glb"]
    assert len(source["inputs"]) >= 6 and blender["whole.glb"]["inputs"] == source["inputs"]


def skinned(seed):
    """A body on a posed chain of bones, under a turned and scaled root."""
    gltf, random, (vertices, faces) = Gltf(), np.random.default_rng(seed), zoo.sphere(40)
    turns = Rotation.random(8, random_state=seed)
    poses = [
        {"translation": random.normal(size=3).tolist(), "rotation": turn.as_quat().tolist()} for turn in turns
    ]
    nodes = [poses[0] | {"scale": [0.5] * 3, "children": [1, 7]}]
    nodes += [poses[bone] | {"children": [bone + 1]} for bone in range(1, 6)]
    gltf.tree["nodes"] = [*nodes, poses[6], poses[7] | {"mesh": 0, "skin": 0}]
    binds = np.tile(np.eye(4), (6, 1, 1))
    binds[:, :3, :3], binds[:, :3, 3] = (
        2 * Rotation.random(6, random_state=9).as_matrix(),
        random.normal(size=(6, 3)),
    )
    gltf.add(
        "skins",
        {"joints": [3, 1, 2, 4, 5, 6], "inverseBindMatrices": gltf.accessor(binds.transpose(0, 2, 1))},
    )
    primitive = gltf.primitive(vertices, faces)
    weights = np.c_[random.random((len(vertices), 6)), np.zeros((len(vertices), 2))]
    for layer, bones in enumerate(([0, 1, 2, 3], [4, 5, 0, 0])):
        primitive["attributes"][f"JOINTS_{layer}"] = gltf.accessor([bones] * len(vertices), "uint8")
        # One bone for each vertex, as Blender mixes the bind pose and the pose one after the other.
        chosen = weights.argmax(1)[:, None] == 4 * layer + np.arange(4)
        primitive["attributes"][f"WEIGHTS_{layer}"] = gltf.accessor(255 * chosen, "uint8", normalized=True)
    gltf.add("meshes", {"primitives": [primitive]})
    return gltf


def test_a_skinned_mesh_is_read_where_blender_shows_it(tmp_path):
    paths = [skinned(seed).save(Path(tmp_path, f"{seed}.glb")) for seed in range(3)]
    for path, found in zip(paths, programs.in_blender(paths).values(), strict=True):
        model = read_model(path)
        upright = model.vertices[model.polygons.corners][:, [0, 2, 1]] * [1, -1, 1]
        assert np.allclose(upright, found["points"], atol=1e-4)
