"""The triangles of a glTF scene, where its nodes and bones put them."""

from __future__ import annotations

import io
import json
import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from ....support.arrays import Floats, Ints
from ....support.errors import FieldliftError
from ....support.limits import check_size
from .document import Document
from .extras import import_extra
from .skins import bone_matrices, vertex_matrices

TRIANGLES, STRIP, FAN = 4, 5, 6
READ_ATTRIBUTES = re.compile(r"POSITION|COLOR_0|(TEXCOORD|JOINTS|WEIGHTS)_\d+")
# The value of 1 in each type of normalized integer.
ONES = {5120: 127, 5121: 255, 5122: 32767, 5123: 65535}
UNREADABLE = {
    "KHR_draco_mesh_compression": "Draco compression",
    "EXT_meshopt_compression": "meshopt compression",
    "KHR_meshopt_compression": "meshopt compression",
}


@dataclass(frozen=True, eq=False)
class Piece:
    """One primitive at one node. The layers of `uvs` and the `colours` are per vertex, as glTF has them."""

    primitive: dict[str, Any]
    vertices: Floats
    faces: Ints
    uvs: list[Floats]
    colours: Floats | None


def read_pieces(document: Document) -> list[Piece]:
    """The primitives that have faces, node by node from the top of the scene, each in the file's order."""
    trimesh = import_extra("trimesh")
    for extension in UNREADABLE.keys() & document.tree.get("extensionsRequired", []):
        raise _unsupported(UNREADABLE[extension])
    outline = _Outline(document)
    if not outline.placed:
        raise FieldliftError("The scene has no faces. A field needs a surface, not points or lines.")
    stream = io.BytesIO(json.dumps(outline.tree).encode())
    scene = trimesh.load(stream, file_type="gltf", resolver=outline.data, process=False)
    pieces = []
    for node, primitive, skin_index in outline.placed:
        matrix, name = scene.graph[node]
        mesh = scene.geometry[name]
        decoded = {"POSITION": mesh.vertices, **mesh.vertex_attributes}
        arrays = {
            attribute: _as_numbers(document, primitive, attribute, decoded[key])
            for attribute, key in _renamed(primitive).items()
        }
        points, faces = arrays["POSITION"], np.asarray(mesh.faces, np.int64).reshape(-1, 3)
        if not ((faces >= 0) & (faces < len(points))).all():
            raise FieldliftError("A mesh has an index out of range for its vertices.")
        if any(len(values) != len(points) for values in arrays.values()):
            raise FieldliftError("A mesh has more or fewer UVs, colours or weights than vertices.")
        matrices = np.asarray(matrix)[None]
        numbers, weights = _layers(arrays, "JOINTS"), _layers(arrays, "WEIGHTS")
        if skin_index is not None and numbers and weights:
            skin = document.item("skins", skin_index)
            joints = np.array([scene.graph[outline.names[joint]][0] for joint in skin["joints"]])
            bones = bone_matrices(document, skin, joints)
            matrices = vertex_matrices(bones, np.hstack(numbers), np.hstack(weights))
        points = (matrices[:, :3, :3] @ points[..., None])[..., 0] + matrices[:, :3, 3]
        # A mirroring transform would turn the faces over.
        faces = faces[:, ::-1] if np.median(np.linalg.det(matrices[:, :3, :3])) < 0 else faces
        pieces.append(Piece(primitive, points, faces, _layers(arrays, "TEXCOORD"), arrays.get("COLOR_0")))
    return pieces


def _renamed(primitive: dict[str, Any]) -> dict[str, str]:
    """The attributes that we read. trimesh leaves those whose names begin with an underscore as they are."""
    names = [name for name in primitive["attributes"] if READ_ATTRIBUTES.fullmatch(name)]
    return {name: name if name == "POSITION" else f"_{name}" for name in names}


def _layers(arrays: dict[str, Floats], kind: str) -> list[Floats]:
    """KIND_0, KIND_1 and so on."""
    return [
        arrays[name] for name in takewhile(arrays.__contains__, (f"{kind}_{n}" for n in range(len(arrays))))
    ]


class _Outline:
    """A glTF of only what trimesh has to decode, with one primitive to a node, and no name from the file.

    So trimesh never sees an address, and what it would silently misread is refused here.
    """

    def __init__(self, document: Document) -> None:
        self.document = document
        self.data: dict[str, bytes] = {}
        self.placed: list[tuple[str, dict[str, Any], int | None]] = []
        self.tree: dict[str, Any] = {
            key: [] for key in ("nodes", "meshes", "accessors", "bufferViews", "buffers")
        }
        self._numbers: dict[tuple[str, int], int] = {}
        self._triangle_count = 0
        top = self._add_node({}, None)
        self.tree |= {"asset": {"version": "2.0"}, "scenes": [{"nodes": [top]}]}
        self.names: dict[int, str] = {}
        self._add_trees(self._scene_roots(), top, has_meshes=True)
        if any(skin is not None for _, _, skin in self.placed):
            # Some writers leave the bones out of the scene.
            self._add_trees(
                [root for root in self._all_roots() if root not in self.names], top, has_meshes=False
            )
        if not document.tree.get("nodes"):
            for mesh in document.tree.get("meshes", []):
                self._add_mesh(mesh, top, None)

    def _add_trees(self, roots: list[int], top: int, has_meshes: bool) -> None:
        waiting = [(index, top) for index in reversed(roots)]
        while waiting:
            index, parent = waiting.pop()
            node = self.document.item("nodes", index)
            if index in self.names:
                if has_meshes:
                    raise FieldliftError(f"Node {index} is in the scene twice, or is its own ancestor.")
                continue
            if has_meshes and "EXT_mesh_gpu_instancing" in node.get("extensions", {}):
                raise _unsupported("GPU instances")
            keys = ["matrix"] if "matrix" in node else ["translation", "rotation", "scale"]
            transform = {key: node[key] for key in keys if key in node}
            if not all(np.isfinite(np.array(numbers, float)).all() for numbers in transform.values()):
                raise FieldliftError(f"The transform of node {index} holds NaN or infinity.")
            own = self._add_node(transform, parent)
            self.names[index] = f"node{own}"
            if has_meshes and "mesh" in node:
                # A skinned mesh is placed by its bones and not by its node.
                mesh = self.document.item("meshes", node["mesh"])
                self._add_mesh(mesh, top if "skin" in node else own, node.get("skin"))
            waiting += [(child, own) for child in reversed(node.get("children", []))]

    def _scene_roots(self) -> list[int]:
        tree = self.document.tree
        if tree.get("scenes"):
            return self.document.item("scenes", tree.get("scene", 0)).get("nodes", [])
        return self._all_roots()

    def _all_roots(self) -> list[int]:
        nodes = self.document.tree.get("nodes", [])
        children = {child for node in nodes for child in node.get("children", [])}
        return [index for index in range(len(nodes)) if index not in children]

    def _add_node(self, node: dict[str, Any], parent: int | None) -> int:
        nodes = self.tree["nodes"]
        if parent is not None:
            nodes[parent].setdefault("children", []).append(len(nodes))
        nodes.append(node | {"name": f"node{len(nodes)}"})
        return len(nodes) - 1

    def _add_mesh(self, mesh: dict[str, Any], parent: int, skin: int | None) -> None:
        for primitive in mesh["primitives"]:
            mode, attributes = primitive.get("mode", TRIANGLES), primitive["attributes"]
            if mode == FAN:
                raise _unsupported("triangle fans")
            if mode not in (TRIANGLES, STRIP) or "POSITION" not in attributes:
                continue
            count = self.document.item("accessors", primitive.get("indices", attributes["POSITION"]))["count"]
            if count < 3:
                continue
            self._triangle_count += count // 3 if mode == TRIANGLES else count - 2
            check_size(self._triangle_count)
            if ("meshes", id(primitive)) not in self._numbers:
                kept = {new: self._accessor(attributes[old]) for old, new in _renamed(primitive).items()}
                copy = {"mode": mode, "attributes": kept}
                if "indices" in primitive:
                    copy["indices"] = self._accessor(primitive["indices"])
                self._append(
                    "meshes", id(primitive), {"name": f"mesh{len(self.placed)}", "primitives": [copy]}
                )
            node = self._add_node({"mesh": self._numbers["meshes", id(primitive)]}, parent)
            self.placed.append((f"node{node}", primitive, skin))

    def _accessor(self, index: int) -> int:
        accessor = self.document.item("accessors", index)
        if "sparse" in accessor or "bufferView" not in accessor:
            raise _unsupported("sparse or compressed arrays")
        source = accessor["bufferView"]
        if ("bufferViews", source) not in self._numbers:
            content = self.data[f"view{source}"] = self.document.view(source)
            buffer = self._append("buffers", source, {"uri": f"view{source}", "byteLength": len(content)})
            view = {"buffer": buffer, "byteLength": len(content)}
            if stride := self.document.item("bufferViews", source).get("byteStride"):
                view["byteStride"] = stride
            self._append("bufferViews", source, view)
        if ("accessors", index) not in self._numbers:
            self._append("accessors", index, accessor | {"bufferView": self._numbers["bufferViews", source]})
        return self._numbers["accessors", index]

    def _append(self, table: str, original: int, item: dict[str, Any]) -> int:
        self._numbers[table, original] = len(self.tree[table])
        self.tree[table].append(item)
        return self._numbers[table, original]


def _as_numbers(document: Document, primitive: dict[str, Any], attribute: str, values: Any) -> Floats:
    accessor = document.item("accessors", primitive["attributes"][attribute])
    if accessor.get("normalized") or attribute == "COLOR_0":
        return np.asarray(values, float) / ONES.get(accessor["componentType"], 1)
    return np.asarray(values, float)


def _unsupported(feature: str) -> FieldliftError:
    return FieldliftError(
        f"The file uses {feature}, which cannot be read. "
        "Import it into Blender, and export it as a plain glTF or OBJ."
    )
