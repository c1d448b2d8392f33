"""glTF as mesh generators and Blender write it, and files that are damaged or name what they should not."""

import copy
import http.server
import json
import os
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from fieldlift.core import FieldliftError
from fieldlift.core.formats import read_mesh
from fieldlift.core.formats.meshes import read_model
from gltf_files import PNG, Gltf

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0.25], [0, 1, 0]])
FACES = np.array([[0, 1, 2], [0, 2, 3]])


@pytest.fixture
def gltf():
    made = Gltf()
    made.add("meshes", {"primitives": [made.primitive(POINTS, FACES, TEXCOORD_0=POINTS[:, :2])]})
    return made


@pytest.fixture
def primitive(gltf):
    return gltf.tree["meshes"][0]["primitives"][0]


@pytest.fixture
def read(gltf, tmp_path):
    return lambda: read_model(gltf.save(tmp_path / "model.glb"))


@pytest.mark.parametrize(
    ("name", "uri"),
    [("a.glb", None), ("a.GLTF", None), ("a.gltf", "data/my%20mesh.bin"), ("a.gltf", ".\\data\\my mesh.bin")],
)
def test_data_may_be_packed_or_beside_the_file(gltf, tmp_path, name, uri):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "my mesh.bin").write_bytes(gltf.binary)
    vertices, faces = read_mesh(gltf.save(tmp_path / name, uri))
    assert np.array_equal(vertices, POINTS) and np.array_equal(faces, FACES)


def test_nodes_move_turn_scale_and_mirror_their_meshes(gltf, read):
    quarter_turn = [0, 0, 0.5**0.5, 0.5**0.5]
    mirror_and_lift = [-1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 7, 1]
    gltf.tree["nodes"] = [
        {"name": "world", "translation": [10, 0, 0], "camera": 0, "children": [2, 1, 3]},
        {"name": "same", "mesh": 0, "matrix": mirror_and_lift},
        {"name": "same", "mesh": 0, "rotation": quarter_turn, "scale": [2, 3, 4]},
        {"mesh": 0, "skin": 0, "scale": [9, 9, 9]},
        {"name": "in no scene", "mesh": 0},
    ]
    model, (x, y, z) = read(), POINTS.T
    assert np.allclose(
        model.vertices, np.r_[np.c_[10 - 3 * y, 2 * x, 4 * z], np.c_[10 - x, y, z + 7], POINTS]
    )
    assert np.array_equal(model.faces, np.r_[FACES, FACES[:, ::-1] + 4, FACES + 8])
    assert np.allclose(model.uvs, np.c_[x, 1 - y][model.polygons.corners % 4])


@pytest.mark.parametrize("missing", [["scenes"], ["scenes", "nodes"]])
def test_a_file_without_a_scene_gives_all_that_it_has(gltf, read, missing):
    for key in missing:
        del gltf.tree[key]
    assert np.array_equal(read().vertices, POINTS)


def test_a_shape_key_that_is_turned_on_is_left_out_and_named(gltf, primitive, read):
    primitive["targets"] = [{"POSITION": gltf.accessor(np.ones((4, 3)))}]
    gltf.tree["meshes"][0]["weights"] = [1]
    model = read()
    assert np.array_equal(model.vertices, POINTS) and model.unread == ("shape keys",)


def test_whole_numbers_may_have_a_point(gltf, read):
    gltf.tree = json.loads(json.dumps(gltf.tree), parse_int=float)
    assert np.array_equal(read().faces, FACES)


def test_strips_and_triangles_without_indices(gltf, read):
    gltf.tree["meshes"][0]["primitives"] = [
        {"mode": 5, "attributes": {"POSITION": gltf.accessor(POINTS[[1, 2, 0, 3]])}},
        {"mode": 1, "attributes": {"POSITION": gltf.accessor(POINTS)}},
        {"attributes": {"POSITION": gltf.accessor(POINTS[FACES.ravel()])}},
    ]
    model = read()
    a, b, c = model.vertices[model.faces].transpose(1, 0, 2)
    assert np.allclose(np.cross(b - a, c - a)[:, 2], [1, 1, 1, 1]) and "points and lines" in model.unread


def test_quantized_arrays_and_linear_colours(gltf, primitive, read):
    padded = np.c_[POINTS, np.zeros(4)] * 32767
    primitive["attributes"] = {
        "POSITION": gltf.accessor(padded, "int16", normalized=True, type="VEC3"),
        "TEXCOORD_0": gltf.accessor(POINTS[:, :2] * 255, "uint8", normalized=True),
        "COLOR_0": gltf.accessor([[65535, 0, 14027, 32768]] * 4, "uint16", normalized=True),
    }
    gltf.tree["bufferViews"][-3]["byteStride"] = 8
    model = read()
    assert np.allclose(model.vertices, POINTS, atol=1e-4) and np.allclose(
        model.uvs[:3], [[0, 1], [1, 1], [1, 0]]
    )
    assert np.allclose(model.colours, [1, 0, 0.5, 0.5], atol=1e-3)


def test_materials_keep_their_colours_and_images(gltf, primitive, read):
    primitive["material"] = gltf.textured(name="a\nmtllib b", occlusionTexture={"index": 0})
    use = gltf.tree["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
    use["extensions"] = {"KHR_texture_transform": {"offset": [0.5, 0.25], "scale": [2, 0.5]}}
    red = {"name": " a mtllib b ", "pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1]}}
    plain = gltf.primitive(POINTS, FACES[:1], JOINTS_0=np.zeros((4, 4)))
    gltf.tree["meshes"][0]["primitives"] += [plain, plain | {"material": gltf.add("materials", red)}]
    model = read()
    assert model.face_materials.tolist() == [0, 0, -1, 1]
    assert [material.name for material in model.materials] == ["a_mtllib_b", "a_mtllib_b_1"]
    assert "Kd 1 0 0" in model.materials[1].statements
    assert [tuple(vars(one).values()) for one in model.textures] == [
        ("map_Kd", PNG, "-o 0.5 0.25 0 -s 2 0.5 1")
    ]
    assert model.unread == ("the rig",) and model.materials[0].beyond_mtl == ("occlusion textures",)


def test_without_trimesh_the_message_gives_the_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "trimesh", None)
    with pytest.raises(FieldliftError, match=r'pip install "\.\[gltf\]"'):
        read()


@pytest.fixture
def server(gltf):
    """A stand-in for the web that would serve the data, and the requests that it got."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(gltf.binary)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as stand_in:
        thread = threading.Thread(target=stand_in.serve_forever, args=(0.01,))
        thread.start()
        yield f"127.0.0.1:{stand_in.server_port}", requests
        stand_in.shutdown()
        thread.join()


@pytest.mark.parametrize("suffix", [".gltf", ".glb"])
@pytest.mark.parametrize(
    "uri",
    [
        "http://{host}/secret.png",
        "//{host}/secret.png",
        "{absolute}",
        "file://{absolute}",
        "../secret.png",
        "..\\secret.png",
        "%2e%2e%2fsecret.png",
        "textures/../../secret.png",
        "../model-two/secret.png",
        pytest.param("link.png", marks=pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")),
    ],
)
def test_nothing_is_read_from_outside_the_folder(gltf, primitive, server, tmp_path, monkeypatch, uri, suffix):
    for name in ("model/textures", "model-two"):
        (tmp_path / name).mkdir(parents=True)
    for name in ("secret.png", "model-two/secret.png"):
        (tmp_path / name).write_bytes(gltf.binary)
    if uri == "link.png":
        (tmp_path / "model" / uri).symlink_to(tmp_path / "secret.png")
    path, (host, requests) = tmp_path / "model" / f"a{suffix}", server
    uri, opened = uri.format(host=host, absolute=(tmp_path / "secret.png").as_posix()), set()
    monkeypatch.setattr(Path, "read_bytes", lambda file, read=Path.read_bytes: opened.add(file) or read(file))

    with pytest.raises(FieldliftError, match="is not in the model's folder"):
        read_model(gltf.save(path, uri))
    primitive["material"] = gltf.textured({"uri": uri})
    model = read_model(gltf.save(path))
    assert not model.textures and "is not in the model's folder" in model.notices[0].message
    assert opened == {path} and not requests


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda tree: tree.update(extensionsRequired=["KHR_draco_mesh_compression"]), "Draco.*Blender"),
        (lambda tree: tree["accessors"][0].update(sparse={}), "sparse"),
        (lambda tree: tree["asset"].update(version="1.0"), "only 2"),
        (lambda tree: tree["nodes"][0].update(children=[0]), "own ancestor"),
        (lambda tree: tree["nodes"][0].update(scale=[1, None, 1]), "node 0 holds NaN"),
        (lambda tree: tree["nodes"][0].update(mesh=4), r"meshes\[4\]"),
        (lambda tree: tree["meshes"][0]["primitives"][0].update(mode=0), "no faces"),
        (lambda tree: tree["meshes"][0]["primitives"][0].update(mode=6), "fans"),
        (lambda tree: tree["bufferViews"][0].update(byteLength=9999), "cut short"),
        (lambda tree: tree["accessors"][2].update(count=3 * 10**9), "limit"),
        (lambda tree: [one.update(count=3) for one in tree["accessors"][:2]], "out of range"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(gltf, read, change, cause):
    change(gltf.tree)
    with pytest.raises(FieldliftError, match=f"model.glb: .*{cause}"):
        read()


def test_a_missing_or_cut_file_is_named(gltf, tmp_path):
    with pytest.raises(FieldliftError, match="'mesh.bin' is missing"):
        read_model(gltf.save(tmp_path / "a.gltf", "mesh.bin"))
    for name, cause in (("a.glb", "cut short"), ("a.gltf", "not JSON")):
        path = gltf.save(tmp_path / name)
        path.write_bytes(path.read_bytes()[:-9])
        with pytest.raises(FieldliftError, match=cause):
            read_model(path)


def places_in(value, trail=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [place for key, item in items for place in [(*trail, key), *places_in(item, (*trail, key))]]


def test_any_wrong_value_is_read_or_refused_in_our_own_words(gltf, primitive, read):
    primitive["material"] = gltf.textured()
    gltf.tree["nodes"][0] |= {"rotation": [0, 0, 0, 1], "scale": [1, 1, 1]}
    whole, refused = gltf.tree, 0
    for *trail, key in places_in(whole):
        for wrong in (None, -1, 1, 2.5, 10**30, "x", [], {}):
            gltf.tree = parent = copy.deepcopy(whole)
            for step in trail:
                parent = parent[step]
            parent[key] = wrong
            try:
                model = read()
            except FieldliftError:
                refused += 1
            else:
                assert model.uvs is None or model.uvs.shape == (len(model.polygons.corners), 2)
    assert refused > 300


@pytest.mark.parametrize("scene", [[0, 1], [0]], ids=["bones in the scene", "bones outside it"])
def test_bones_scale_a_quantized_mesh_back_and_mix_by_their_weights(gltf, primitive, read, scene):
    gltf.tree["scenes"][0]["nodes"] = scene
    gltf.tree["nodes"] = [
        {"mesh": 0, "skin": 0, "translation": [9, 9, 9]},
        {"translation": [0, 1, 0], "children": [2]},
        {"translation": [0, 0, 2]},
    ]
    bind = np.diag([1e-3, 1e-3, 1e-3, 1])
    gltf.add("skins", {"joints": [1, 2], "inverseBindMatrices": gltf.accessor([bind, bind])})
    weights = [[1, 0, 0, 0], [0, 1, 0, 0], [0.25, 0.25, 0, 0], [0, 0, 0, 0]]
    primitive["attributes"] = {
        "POSITION": gltf.accessor(np.c_[1000 * POINTS, np.zeros(4)], "uint16", type="VEC3"),
        "JOINTS_0": gltf.accessor([[0, 1, 7, 7]] * 4, "uint8"),
        "WEIGHTS_0": gltf.accessor(weights),
    }
    gltf.tree["bufferViews"][-3]["byteStride"] = 8
    assert np.allclose(read().vertices, POINTS + [[0, 1, 0], [0, 1, 2], [0, 1, 1], [0, 1, 0]])
