"""The panels, drawn into a stand-in for Blender's layout that checks every name against the real API."""

import inspect
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.panels import registration, widgets
from mathutils import Vector
from studio import ops

ICONS = bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items.keys()
# Whose property each control last showed.
OWNERS = {}


class Layout:
    def __init__(self, shown):
        self.shown = shown

    def __getattr__(self, name):
        known = bpy.types.UILayout.bl_rna.functions[name].parameters.keys()

        def call(*arguments, **keywords):
            assert set(keywords) <= set(known) and keywords.get("icon", "NONE") in ICONS
            if name in ("prop", "prop_search"):
                self.shown.append(arguments[0].bl_rna.properties[arguments[1]].identifier)
                OWNERS[arguments[1]] = arguments[0]
            elif name == "operator":
                group, verb = arguments[0].split(".")
                self.shown.append(getattr(getattr(bpy.ops, group), verb).get_rna_type().identifier)
                self.shown.append(keywords.get("text", ""))
            else:
                self.shown += [icon for icon in ("ERROR", "INFO") if keywords.get("icon") == icon]
                self.shown.append(keywords.get("text", ""))
            return Layout(self.shown)

        return call


@pytest.fixture(autouse=True)
def wide_sidebar(monkeypatch):
    monkeypatch.setattr(widgets, "_width", lambda: 2000)


def sidebar(only=None):
    shown = []
    for panel in registration.CLASSES:
        if only not in (None, panel.__name__):
            continue
        if issubclass(panel, bpy.types.Panel) and (not hasattr(panel, "poll") or panel.poll(bpy.context)):
            stand_in = SimpleNamespace(layout=Layout(shown), form=lambda: Layout(shown))
            for name in ("draw_header", "draw"):
                if inspect.isfunction(getattr(panel, name, None)):
                    getattr(panel, name)(stand_in, bpy.context)
    return " | ".join(shown)


def test_without_a_mesh_it_says_what_to_do():
    assert sidebar().strip(" |") == "INFO | Select a mesh object."


def test_every_setting_has_a_control():
    obj = studio.ball(mask_mode="soft")
    obj.fieldlift.guide_object = bpy.data.objects.new("Curve", bpy.data.curves.new("Curve", "CURVE"))
    names = {one.identifier for one in obj.fieldlift.bl_rna.properties if not one.is_hidden}
    assert names - set(sidebar().split(" | ")) == {"name", "guides", "active_guide", "keep"}


def test_a_result_shows_its_sources_count_and_a_button_to_go_again():
    source = studio.ball(target_faces=200)
    ops.remesh()
    source.name = "Sculpt"
    shown = sidebar()
    assert "faces from Sculpt" in shown and "keep" in shown and "Remesh Again" in shown
    assert OWNERS["target_faces"] == source.fieldlift
    ops.detach()
    assert "Remesh Again" not in sidebar() and OWNERS["target_faces"] == bpy.context.object.fieldlift


def test_a_good_result_shows_no_warning_and_information_goes_under_notes():
    obj = studio.add(*zoo.moebius())
    ops.solve()
    assert "ERROR" not in sidebar("FIELDLIFT_PT_main") and "INFO" not in sidebar("FIELDLIFT_PT_main")
    assert obj.data.fieldlift.notices[0].message in sidebar("FIELDLIFT_PT_notes")


def test_a_warning_has_a_button_that_frames_each_of_its_places():
    obj = studio.ball()
    obj.location = (5, 0, 0)
    studio.paint(obj, range(400))
    ops.solve()
    assert "ERROR" in sidebar("FIELDLIFT_PT_main") and "frame_notice" in sidebar("FIELDLIFT_PT_main")
    poles = studio.positions(obj)[studio.poles(obj) != 0]
    eye = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D").spaces[0].region_3d
    seen = set()
    for _ in poles:
        ops.frame_notice(index=0)
        place = np.array(eye.view_location - obj.location)
        seen |= set(np.flatnonzero(np.linalg.norm(poles - place, axis=1) < 0.3))
        assert eye.view_distance < 2 and np.dot(eye.view_rotation @ Vector((0, 0, 1)), place) > 0.9
    assert len(seen) == len(poles) and obj.mode == "OBJECT"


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


def test_it_says_what_symmetry_was_found_until_that_is_turned_off():
    source = studio.add(*zoo.torus(24, 12), preset=None, target_faces=200)
    assert "ymmetry in" not in sidebar()
    ops.remesh_selected()
    shown = sidebar()
    assert "Found symmetry in X, Y, Z" in shown and "Loop length" in shown and "Worst distance | 0." in shown
    source.fieldlift.find_symmetry = False
    assert "ymmetry in" not in sidebar()
    studio.add(*zoo.blob(300), preset=None, target_faces=200)
    ops.solve()
    assert "No symmetry found" in sidebar()


def test_the_selected_guide_and_the_preview_are_in_the_main_panel():
    obj = studio.ball(target_faces=100)
    ops.add_ring()
    assert "Ring 1" in sidebar("FIELDLIFT_PT_main") and "exact | edges" in sidebar("FIELDLIFT_PT_main")
    obj.fieldlift.guides[0].exact = False
    assert "exact | strength" in sidebar("FIELDLIFT_PT_main") and "preview_quads" not in sidebar()
    ops.live()
    bpy.context.scene.fieldlift.preview_quads = True
    made = studio.previewed(obj)
    assert "preview_quads" in sidebar() and f"Quads | {made.figures.faces} | " in sidebar()


def test_it_lists_repairs_and_warns_of_modifiers():
    obj = studio.add(*zoo.moebius())
    ops.solve()
    assert "Your mesh is unchanged" in sidebar() and "copy_evaluated" not in sidebar()
    obj.modifiers.new("Subdivision", "SUBSURF")
    assert "copy_evaluated" in sidebar()


def test_the_offer_of_clean_up_has_a_button_that_turns_it_on():
    vertices, faces = zoo.sphere(400)
    halves = [
        (vertices + shift, faces[(vertices[faces, 2].mean(1) > 0) == (shift > 0)]) for shift in (0, 2e-5)
    ]
    source = studio.add(*zoo.join(*halves), target_faces=200)
    ops.remesh_selected()
    assert "enable_cleanup" in sidebar() and not source.fieldlift.cleanup
    ops.enable_cleanup()
    ops.remesh_selected()
    mesh = bpy.context.object.data
    assert "enable_cleanup" not in sidebar() and len(mesh.edges) == 2 * len(mesh.polygons)
