"""A result finds its source however the two were copied, and never holds a deleted one in the file."""

from types import SimpleNamespace

import bpy
import pytest
import studio
from fieldlift.core import FieldliftError
from fieldlift.scene.data.outputs.links import find_source, link
from fieldlift.scene.work import watcher
from studio import ops


def _pair():
    source = studio.ball(target_faces=100)
    ops.remesh(hide_source=False)
    return source, bpy.context.object


def _reopen(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)


def _sources():
    found = {obj.name: find_source(obj) for obj in bpy.data.objects if "Quads" in obj.name}
    return {name: source and source.name for name, source in found.items()}


def _duplicate(linked=False):
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.duplicate(linked=linked)


@pytest.mark.parametrize(
    "copy",
    [_duplicate, lambda: _duplicate(linked=True), lambda: bpy.ops.scene.new(type="FULL_COPY")],
    ids=["Shift-D", "Alt-D", "Full Copy"],
)
def test_a_copied_pair_is_a_pair(copy, tmp_path):
    _pair()
    copy()
    for _ in range(2):
        assert _sources() == {"Model Quads": "Model", "Model Quads.001": "Model.001"}
        _reopen(tmp_path)


def test_a_source_and_its_result_that_are_copied_one_after_the_other_are_no_pair(tmp_path):
    for obj in _pair():
        studio.activate(obj)
        bpy.ops.object.duplicate()
    bpy.data.objects["Model"].location.x = 3
    for _ in range(2):
        assert _sources() == {"Model Quads": "Model", "Model Quads.001": "Model"}
        _reopen(tmp_path)


def test_a_pair_that_is_copied_again_and_again_stays_a_pair_through_undo():
    _pair()
    bpy.ops.ed.undo_push()
    for _ in range(2):
        studio.undoable(bpy.ops.scene.new, type="FULL_COPY")
    for step in (bpy.ops.ed.undo, bpy.ops.ed.undo, bpy.ops.ed.redo, bpy.ops.ed.redo):
        step()
        studio.step()
        assert all(source == name.replace(" Quads", "") for name, source in _sources().items())
    assert len(_sources()) == 3


def _library(folder):
    group = bpy.data.collections.new("Asset")
    bpy.context.scene.collection.children.link(group)
    for obj in _pair():
        group.objects.link(obj)
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "library.blend"), copy=True)
    return folder / "library.blend"


def test_an_appended_result_has_the_source_that_came_with_it(tmp_path):
    library = _library(tmp_path)
    for _ in range(2):
        bpy.ops.wm.append(directory=str(library / "Collection"), filename="Asset")
    assert _sources() == {f"Model Quads{ending}": f"Model{ending}" for ending in ("", ".001", ".002")}


def test_a_result_is_appended_without_its_source_and_finds_it_when_that_follows(tmp_path):
    library = _library(tmp_path)
    bpy.ops.wm.read_homefile(use_empty=True)
    for name, source in (("Model Quads", None), ("Model", "Model")):
        bpy.ops.wm.append(directory=str(library / "Object"), filename=name)
        assert _sources() == {"Model Quads": source}


def test_a_linked_result_has_the_linked_source_and_an_overridden_one_the_overridden(tmp_path):
    with bpy.data.libraries.load(str(_library(tmp_path)), link=True) as (_, wanted):
        wanted.collections = ["Asset"]
    linked = wanted.collections[0]
    bpy.context.scene.collection.children.link(linked)
    linked.override_hierarchy_create(bpy.context.scene, bpy.context.view_layer)
    for _ in range(2):
        groups = [group for group in bpy.data.collections if group.name.startswith("Asset")]
        assert len(groups) == 3
        for group in groups:
            source, quads = sorted(group.objects, key=lambda obj: "Quads" in obj.name)
            assert find_source(quads) == source
        _reopen(tmp_path)


def test_a_namesake_is_not_taken_for_a_deleted_source(tmp_path):
    source, _ = _pair()
    source.name = "Sculpt"
    _reopen(tmp_path)
    bpy.data.objects.remove(bpy.data.objects["Sculpt"])
    studio.add([(0, 0, 0)], [], name="Sculpt")
    studio.activate(bpy.data.objects["Model Quads"])
    with pytest.raises(RuntimeError, match='"Sculpt", was deleted'):
        ops.back_to_source()


def test_undo_brings_a_deleted_source_back_to_its_result():
    studio.activate(_pair()[0])
    bpy.ops.ed.undo_push()
    studio.undoable(bpy.ops.object.delete)
    studio.step()
    bpy.ops.ed.undo()
    assert _sources() == {"Model Quads": "Model"}


def test_any_mesh_can_name_a_source_and_is_never_replaced():
    own, source = studio.ball(), studio.ball(target_faces=100)
    link(own, source)
    with pytest.raises(FieldliftError, match="cannot have itself"):
        link(source, own)
    studio.activate(own)
    ops.remesh_selected()
    assert bpy.context.object != own and len(own.data.vertices) == 400 and find_source(own) == source


def test_an_error_in_one_object_stops_neither_the_timer_nor_the_others(monkeypatch, capfd):
    broken, sound = studio.ball(), studio.ball()
    for obj in (broken, sound):
        studio.activate(obj)
        ops.pin(vertex=5)
    monkeypatch.setattr(studio.session_of(broken), "find_object", lambda: 1 / 0)
    studio.settle(sound)
    assert watcher.tick() > 0
    assert "".join(capfd.readouterr()).count("ZeroDivisionError") == 1


def test_the_operator_of_a_disabled_add_on_is_no_gesture(monkeypatch):
    windows = [SimpleNamespace(modal_operators=[None])]
    context = SimpleNamespace(window_manager=SimpleNamespace(windows=windows))
    monkeypatch.setattr(watcher, "bpy", SimpleNamespace(context=context))
    assert not watcher.is_mid_gesture()
