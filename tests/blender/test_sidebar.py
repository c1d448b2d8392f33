"""The panels, drawn into a stand-in for Blender's layout that checks every name against the real API."""

import inspect
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.panels import registration, widgets
from studio import ops

ICONS = bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items.keys()


class Layout:
    def __init__(self, shown):
        self.shown = shown

    def __getattr__(self, name):
        known = bpy.types.UILayout.bl_rna.functions[name].parameters.keys()

        def call(*arguments, **keywords):
            assert set(keywords) <= set(known) and keywords.get("icon", "NONE") in ICONS
            if name in ("prop", "prop_search"):
                self.shown.append(arguments[0].bl_rna.properties[arguments[1]].identifier)
            elif name == "operator":
                group, verb = arguments[0].split(".")
                self.shown.append(getattr(getattr(bpy.ops, group), verb).get_rna_type().identifier)
            else:
                self.shown.append(keywords.get("text", ""))
            return Layout(self.shown)

        return call


@pytest.fixture(autouse=True)
def wide_sidebar(monkeypatch):
    monkeypatch.setattr(widgets, "_width", lambda: 2000)


def sidebar():
    shown = []
    for panel in registration.CLASSES:
        if issubclass(panel, bpy.types.Panel) and (not hasattr(panel, "poll") or panel.poll(bpy.context)):
            stand_in = SimpleNamespace(layout=Layout(shown), form=lambda: Layout(shown))
            for name in ("draw_header", "draw"):
                if inspect.isfunction(getattr(panel, name, None)):
                    getattr(panel, name)(stand_in, bpy.context)
    return " | ".join(shown)


def test_without_a_mesh_it_says_what_to_do():
    assert sidebar().strip(" |") == "Select a mesh object."


def test_every_setting_has_a_control():
    obj = studio.ball(mask_mode="soft")
    obj.fieldlift.guide_object = bpy.data.objects.new("Curve", bpy.data.curves.new("Curve", "CURVE"))
    hidden = {"rna_type", "name", "format_version", "role", "source", "guides", "active_guide"}
    assert set(obj.fieldlift.bl_rna.properties.keys()) - hidden <= set(sidebar().split(" | "))


def test_it_tells_the_state_of_the_field():
    obj = studio.ball()
    ops.solve()
    assert "Up to date | 8 poles" in sidebar()
    ops.inspect()
    assert "The solution is" in sidebar() and "Objective" in sidebar()
    studio.paint(obj, np.flatnonzero(studio.poles(obj))[:1])
    studio.settle(obj)
    assert "Out of date" in sidebar() and "mask holds" not in sidebar()
    ops.live()
    studio.settle(obj)
    assert "Preview, not applied" in sidebar() and "The mask holds" in sidebar()
    studio.paint(obj, range(400))
    studio.settle(obj)
    assert "Poles in the mask" in sidebar() and "select_notice" in sidebar()
    bpy.ops.object.vertex_group_remove(all=True)
    studio.settle(obj)
    assert "renamed or deleted" in sidebar()


def test_it_lists_repairs_and_warns_of_modifiers():
    obj = studio.add(*zoo.moebius())
    ops.solve()
    assert "Your mesh is unchanged" in sidebar() and "copy_evaluated" not in sidebar()
    obj.modifiers.new("Subdivision", "SUBSURF")
    assert "copy_evaluated" in sidebar()
