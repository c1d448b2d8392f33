"""Small glTF files, built from the specification and without trimesh."""

import base64
import io
import json
import struct

import numpy as np
from PIL import Image

COMPONENTS = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
# Only its first bytes are ever looked at.
PNG = b"\x89PNG\r\n\x1a\n stand-in"


def picture(colour, kind="PNG"):
    """A real image of one grey, RGB or RGBA colour."""
    Image.fromarray(np.full((4, 4, *np.shape(colour)), colour, np.uint8)).save(stream := io.BytesIO(), kind)
    return stream.getvalue()


class Gltf:
    def __init__(self):
        self.binary = b""
        self.tree = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}]}

    def add(self, table, item):
        self.tree.setdefault(table, []).append(item)
        return len(self.tree[table]) - 1

    def view(self, content):
        start = len(self.binary)
        self.binary += content + bytes(-len(content) % 4)
        return self.add("bufferViews", {"buffer": 0, "byteOffset": start, "byteLength": len(content)})

    def accessor(self, values, dtype="float32", **more):
        values = np.asarray(values, dtype)
        shape = {1: "SCALAR", 3: "MAT4"}.get(values.ndim) or f"VEC{values.shape[1]}"
        layout = {"componentType": COMPONENTS[dtype], "type": shape, "count": len(values)}
        return self.add("accessors", {"bufferView": self.view(values.tobytes()), **layout, **more})

    def primitive(self, vertices, faces, **attributes):
        arrays = {
            name: self.accessor(values) for name, values in {"POSITION": vertices, **attributes}.items()
        }
        return {"attributes": arrays, "indices": self.accessor(np.ravel(faces), "uint32")}

    def textured(self, image=None, **more):
        """A material whose colour is this image, or a packed one."""
        source = self.add("images", image or {"bufferView": self.view(PNG), "mimeType": "image/png"})
        use = {"index": self.add("textures", {"source": source})}
        return self.add("materials", {"pbrMetallicRoughness": {"baseColorTexture": use}, **more})

    def save(self, path, uri=None):
        """As a .glb, or as a .gltf with its data inside or said to be at `uri`."""
        buffer = {"byteLength": len(self.binary)}
        if uri or path.suffix.lower() == ".gltf":
            buffer["uri"] = (
                uri or f"data:application/octet-stream;base64,{base64.b64encode(self.binary).decode()}"
            )
        content = json.dumps(self.tree | {"buffers": [buffer]}).encode()
        if path.suffix.lower() == ".glb":
            chunks = {b"JSON": content + b" " * (-len(content) % 4), b"BIN\0": self.binary}
            body = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in chunks.items())
            content = b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body
        path.write_bytes(content)
        return path


def whole_material(gltf):
    """Adds a material with every kind of map, each of its own colour, and gives its number."""

    def use(colour, **more):
        image = gltf.add("images", {"bufferView": gltf.view(picture(colour)), "mimeType": "image/png"})
        return {"index": gltf.add("textures", {"source": image, "sampler": 0}), **more}

    gltf.add("samplers", {"magFilter": 9728, "wrapS": 33071})
    gltf.tree["extensionsUsed"] = ["KHR_materials_clearcoat", "KHR_texture_transform"]
    turned = {"KHR_texture_transform": {"rotation": 0.5}}
    material = {
        "name": "Gold # 2\n头",
        "pbrMetallicRoughness": {
            "baseColorTexture": use([250, 200, 20, 100]),
            "metallicRoughnessTexture": use([0, 50, 250]),
            "roughnessFactor": 0.5,
        },
        "normalTexture": use([128, 128, 255], scale=0.5),
        "occlusionTexture": use([90, 90, 90], texCoord=1),
        "emissiveTexture": use([255, 0, 0], extensions=turned),
        "emissiveFactor": [1, 1, 0.5],
        "alphaMode": "MASK",
        "alphaCutoff": 0.25,
        "doubleSided": True,
        "extensions": {"KHR_materials_clearcoat": {"clearcoatFactor": 1, "clearcoatTexture": use([7, 7, 7])}},
    }
    return gltf.add("materials", material)
