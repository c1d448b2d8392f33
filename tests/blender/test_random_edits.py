"""Random ordinary edits and copies between our operators: nothing of the artist's goes, and no orphan comes.

Each edit leaves a probe that reads it back. All probes must read the same after an operator, and after
saving and opening. Set FIELDLIFT_SEEDS to run more seeds.
"""

import os
import random

import bpy
import pytest
import studio
import zoo
from fieldlift.scene.data.outputs.links import find_source
from studio import ops

SEEDS, ROUNDS = int(os.environ.get("FIELDLIFT_SEEDS", 4)), 12
KINDS = ("objects", "meshes", "curves", "materials", "images", "node_groups", "actions", "collections")


def vertex(obj, name):
    obj.data.vertices[3].co.z += 0.01
    for key in obj.data.shape_keys.key_blocks if obj.data.shape_keys else ():
        key.points[3].co.z += 0.01
    return lambda one: tuple(one.data.vertices[3].co)


def material(obj, name):
    # The one that it replaces was put aside by the artist, and is not our orphan.
    obj.data.materials[0].use_fake_user = True
    obj.data.materials[0] = bpy.data.materials.new(name)
    return lambda one: one.data.materials[0].name


def keyframe(obj, name):
    obj.data.shape_keys.key_blocks[1].keyframe_insert("value")
    return lambda one: one.data.shape_keys.animation_data.action.name


def key_name(obj, name):
    obj.data.shape_keys.key_blocks[1].name = name
    return lambda one: one.data.shape_keys.key_blocks[1].name


def changed_modifier(obj, name):
    (obj.modifiers.get("Cast") or obj.modifiers.new("Cast", "CAST")).radius += 1
    return lambda one: "Cast" in one.modifiers and one.modifiers["Cast"].radius


def deleted_modifier(obj, name):
    if "Weld" not in obj.modifiers:
        return None
    obj.modifiers.remove(obj.modifiers["Weld"])
    return lambda one: "Weld" in one.modifiers


def attribute(obj, name):
    obj.data.attributes.new(name, "FLOAT", "FACE").data[2].value = 0.5
    return lambda one: [item.value for item in one.data.attributes[name].data]


def weight(obj, name):
    obj.vertex_groups.new(name=name).add([4], 0.5, "REPLACE")
    return lambda one: studio.weights(one, name).tolist()


def uv_map(obj, name):
    if len(obj.data.uv_layers) > 3:
        return None
    obj.data.uv_layers.new(name=name).uv[1].vector = (0.3, 0.7)
    return lambda one: tuple(one.data.uv_layers[name].uv[1].vector)


def note(obj, name):
    obj.data[name] = obj[name] = 1
    return lambda one: (one.data[name], one[name])


def child_of_a_vertex(obj, name):
    bpy.context.scene.collection.objects.link(child := bpy.data.objects.new(name, None))
    child.parent, child.parent_type, child.parent_vertices = obj, "VERTEX", (7, 0, 0)
    return lambda one: (bpy.data.objects[name].parent.name, len(bpy.data.objects[name].parent.data.vertices))


def place(obj, name):
    obj.location.y += 3
    return lambda one: tuple(one.location)


def painted_image(obj, name):
    tree = obj.data.materials[0].node_tree
    images = [node.image for node in (tree.nodes if tree else ()) if node.type == "TEX_IMAGE"]
    if not images:
        return None
    images[0].pixels[0], image = 1 - round(images[0].pixels[0]), images[0].name
    images[0].pack()
    return lambda one: (bpy.data.images[image].users > 0, bpy.data.images[image].pixels[0])


EDITS = [vertex, material, keyframe, key_name, changed_modifier, deleted_modifier, attribute, weight, uv_map]
EDITS += [note, child_of_a_vertex, place, painted_image]
# What an operator is asked to change on the active object.
ASKED = {"bake": material, "keep_detail": vertex}


class Artist:
    """Knows objects by name, since opening a file replaces them all."""

    def __init__(self, seed, folder):
        self.random, self.path, self.count = random.Random(seed), folder / "work.blend", 0
        source = studio.add(*zoo.sphere(150), target_faces=50, resolution=100)
        source.data.materials.append(bpy.data.materials.new("Skin"))
        for name in ("Basis", "Blink"):
            source.shape_key_add(name=name)
        for name in ("Cast", "Weld"):
            source.modifiers.new(name, name.upper())
        bpy.context.scene.fieldlift.bake_size = 64
        self.probes, self.sources, self.latest = {}, {}, source.name
        self.operate("remesh_selected")

    def pick(self):
        """A result that is in this scene, and its source. Mostly the latest, which is often untouched."""
        here = [name for name in self.sources if name in bpy.context.scene.objects]
        name = self.latest if self.latest in here and self.random.random() < 0.7 else self.random.choice(here)
        return bpy.data.objects[name], bpy.data.objects[self.sources[name]]

    def select(self, *objects):
        for obj in objects:
            obj.hide_set(False)
        studio.activate(objects[0])
        for obj in objects:
            obj.select_set(True)

    def edit(self):
        obj, edit = self.pick()[self.random.random() < 0.3], self.random.choice(EDITS)
        self.count += 1
        print(edit.__name__, obj.name)
        if probe := edit(obj, f"Own {self.count}"):
            self.probes[obj.name, edit, self.count] = probe

    def copy(self):
        quads, source = self.pick()
        way = self.random.choice(["both", "twins", "quads", "twin", "source", "scene", "append", "shot"])
        print(way, quads.name)
        before = set(bpy.data.objects)
        for obj in before:
            obj["was"] = obj.name
        if way == "shot":
            bpy.data.scenes.new("Shot").collection.objects.link(source)
        elif way == "scene":
            bpy.ops.scene.new(type="FULL_COPY")
        elif way == "append":
            bpy.ops.wm.save_as_mainfile(
                filepath=str(library := self.path.with_name(f"{len(before)}.blend")), copy=True
            )
            bpy.ops.wm.append(
                directory=str(library / "Object"), files=[{"name": one.name} for one in (quads, source)]
            )
        else:
            self.select(*{"quads": [quads], "twin": [quads], "source": [source]}.get(way, [quads, source]))
            bpy.ops.object.duplicate(linked="twin" in way)
        copies = {obj["was"]: obj.name for obj in set(bpy.data.objects) - before}
        for old, new in copies.items():
            self.probes |= {(new, *key[1:]): probe for key, probe in self.probes.items() if key[0] == old}
            if old in self.sources:
                self.sources[new], self.latest = copies.get(self.sources[old], self.sources[old]), new
        self.check_links()

    def act(self):
        quads, source = self.pick()
        on_quads = ["remesh_selected"] * 5 + ["back_to_source", "bake", "bake", "keep_detail"]
        name = self.random.choice([*on_quads, "solve", "remesh", "make_uvs", "copy_evaluated", "clear"])
        self.select(quads if name in on_quads else source)
        if name == "remesh_selected":
            source.fieldlift.target_faces = self.random.randrange(40, 80)
        if getattr(ops, name).poll():
            self.operate(name, **{"levels": 1} if name == "keep_detail" else {})

    def operate(self, name, **properties):
        obj = bpy.context.object
        print(name, obj.name)
        active, source = obj.name, self.sources.get(obj.name, obj.name)
        asked = [key for key in self.probes if key[:2] == (active, ASKED.get(name))]
        replaced = obj.data.materials[0].name if asked and name == "bake" else None
        self.probes = {key: probe for key, probe in self.probes.items() if key not in asked}
        before, orphans, scenes = self.read(), _orphans(), len(bpy.data.scenes)
        assert getattr(ops, name)(**properties) == studio.FINISHED
        assert self.read() == before and _orphans() <= orphans and len(bpy.data.scenes) == scenes
        assert not replaced or not replaced.startswith("Own") or bpy.data.materials[replaced].users
        if name.startswith("remesh"):
            self.latest = bpy.context.object.name
            self.sources[self.latest] = source
            for scene in bpy.data.objects[source].users_scene:
                assert scene.objects[source].hide_render and not scene.objects[self.latest].hide_render
        self.check_links()

    def reopen(self):
        print("reopen")
        before = self.read()
        bpy.ops.wm.save_as_mainfile(filepath=str(self.path))
        bpy.ops.wm.open_mainfile(filepath=str(self.path))
        assert self.read() == before
        self.check_links()

    def read(self):
        return {key: probe(bpy.data.objects[key[0]]) for key, probe in self.probes.items()}

    def check_links(self):
        assert {name: find_source(bpy.data.objects[name]).name for name in self.sources} == self.sources


def _orphans():
    unused = {(kind, one.name) for kind in KINDS for one in getattr(bpy.data, kind) if not one.users}
    owned = {mesh.shape_keys for mesh in bpy.data.meshes}
    return unused | {("keys", one.name) for one in bpy.data.shape_keys if one not in owned}


@pytest.mark.parametrize("seed", range(SEEDS))
def test_nothing_of_the_artists_goes_and_no_orphan_comes(seed, tmp_path):
    artist = Artist(seed, tmp_path)
    for _ in range(ROUNDS):
        for step, chance in ((artist.edit, 0.8), (artist.copy, 0.35), (artist.reopen, 0.15), (artist.act, 1)):
            if artist.random.random() < chance:
                step()
    artist.reopen()
