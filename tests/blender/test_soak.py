"""Random strokes, edits and interruptions on a result. `tools/gui_soak.py` does more, in a window."""

import contextlib
import random

import bpy
import numpy as np
import studio
import zoo
from fieldlift.scene.data.outputs.links import find_source
from fieldlift.scene.work import jobs, reviews
from fieldlift.scene.work.session import all_sessions, session_of
from hand import Hand
from studio import ops

TOOLS = [
    "mask_brush",
    "mask_eraser",
    "finer_brush",
    "coarser_brush",
    "guide_pen",
    "guide_eraser",
    "ring",
    "pin",
]
EDITS = ["redo_selected", "next_fill", "relax", "lock", "unlock"]
INTERRUPTIONS = [*["nothing"] * 5, "escape", "undo", "redo", "rename", "stroke", "move", "save"]


def stroke(hand, chance, tool):
    bpy.context.view_layer.update()
    start = np.array([chance.uniform(0.25, 0.75) for _ in range(2)])
    if tool == "pin":
        start = chance.choice(reviews.review_of(bpy.context.object).pole_places)[:2]
    hand.stroke(tool, start, *(start + share * (0.5 - start) + (0.03, 0) for share in (0.15, 0.3)))


def edit(chance, name):
    mesh, middle = bpy.context.object.data, (chance.uniform(0.3, 0.7), chance.uniform(0.3, 0.7), 0)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh.vertices.foreach_set(
        "select", np.linalg.norm(studio.positions(bpy.context.object) - middle, axis=1) < 0.12
    )
    bpy.ops.object.mode_set(mode="EDIT")
    # A refusal is no failure, but a bug prints a traceback.
    with contextlib.suppress(RuntimeError):
        getattr(ops, name)()
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.ed.undo_push()


def interrupt(hand, chance, name, path):
    if name == "escape":
        hand.send("ESC", "PRESS")
    elif name in ("undo", "redo") and getattr(bpy.ops.ed, name).poll():
        getattr(bpy.ops.ed, name)()
    elif name == "rename":
        find_source(bpy.context.object).name = chance.choice(["a/b", "头"])
    elif name == "stroke":
        stroke(hand, chance, "mask_brush")
    elif name == "move":
        bpy.context.object.data.vertices[0].co.z += 1e-4
        bpy.context.object.data.update()
    elif name == "save":
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)


def assert_sound_and_fresh():
    result = bpy.context.object
    source, mesh = find_source(result), result.data
    assert not mesh.validate() and {len(face.vertices) for face in mesh.polygons} == {4}
    assert len(mesh.vertices) - len(mesh.edges) + len(mesh.polygons) == 1
    assert sum(face.area for face in mesh.polygons) > 0.97 * np.pi / 4
    assert np.array_equal(reviews.review_of(result).facets.positions, np.float32(studio.positions(result)))
    assert not any(one.wet or one.sketches or one.drag or one.task_name for one in all_sessions())
    shown = session_of(source).controls().request
    assert shown.signature == session_of(source).fresh_request().signature


def test_random_strokes_leave_a_sound_mesh_and_nothing_stale(tmp_path):
    vertices, faces = zoo.disk(20)
    studio.add(vertices / 2 + (0.5, 0.5, 0), faces, target_faces=250)
    bpy.context.scene.fieldlift.brush_radius = 25
    ops.remesh_selected()
    for _ in range(4):
        bpy.ops.ed.undo_push()
    studio.step()
    hand, chance, meshes = Hand(), random.Random(0), set()
    for name in chance.sample([*TOOLS * 3, *EDITS], 3 * len(TOOLS) + len(EDITS)):
        if name in EDITS:
            edit(chance, name)
        else:
            stroke(hand, chance, name)
            interrupt(hand, chance, chance.choice(INTERRUPTIONS), tmp_path / "soak.blend")
        hand.wait()
        studio.step()
        assert_sound_and_fresh()
        meshes.add(studio.positions(bpy.context.object)[1:].tobytes())
    hand.wait(lambda: jobs.running_count() == 0)
    assert len(meshes) > 8 and len(bpy.data.meshes) == 2
