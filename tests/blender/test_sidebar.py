"""The panels, drawn into a stand-in for Blender's layout that checks every name against the real API."""

import inspect
import re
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
MAIN = "FIELDLIFT_PT_main"


class Layout:
    def __init__(self, shown):
        self.shown = shown

    def __getattr__(self, name):
        known = bpy.types.UILayout.bl_rna.functions[name].parameters.keys()

        def call(*arguments, **keywords):
            assert set(keywords) <= set(known) and keywords.get("icon", "NONE") in ICONS
            if name in ("prop", "prop_search"):
                self.shown.append(arguments[0].bl_rna.properties[arguments[1]].identifier)
                self.shown += [keywords["text"]] if keywords.get("text") else []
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
    assert "From Sculpt" in shown and "keep" in shown and "Remesh Again" in shown
    assert OWNERS["target_faces"] == source.fieldlift
    ops.detach()
    assert "Remesh Again" not in sidebar() and OWNERS["target_faces"] == bpy.context.object.fieldlift


def test_a_good_result_shows_no_warning_and_information_goes_under_notes():
    obj = studio.add(*zoo.moebius())
    ops.solve()
    assert "ERROR" not in sidebar(MAIN) and "INFO" not in sidebar(MAIN)
    assert obj.data.fieldlift.notices[0].message in sidebar("FIELDLIFT_PT_notes")


def test_a_warning_has_a_button_that_frames_each_of_its_places():
    obj = studio.ball()
    obj.location = (5, 0, 0)
    studio.paint(obj, range(400))
    ops.solve()
    assert "ERROR" in sidebar(MAIN) and "frame_notice" in sidebar(MAIN)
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


def test_it_says_what_symmetry_was_found_beside_its_switch():
    source = studio.add(*zoo.cube(), preset=None, target_faces=200)
    assert "find_symmetry" not in sidebar(MAIN)
    ops.remesh_selected()
    assert (
        "find_symmetry | Symmetry: X, Y, Z" in sidebar(MAIN) and OWNERS["find_symmetry"] == source.fieldlift
    )
    source.fieldlift.find_symmetry = False
    ops.remesh_selected()
    assert "find_symmetry" not in sidebar(MAIN)


def test_the_selected_guide_is_in_the_main_panel():
    obj = studio.ball(target_faces=100)
    ops.add_ring()
    assert "Ring 1" in sidebar(MAIN) and "exact | edges" in sidebar(MAIN)
    obj.fieldlift.guides[0].exact = False
    assert "exact | strength" in sidebar(MAIN) and "preview_quads" not in sidebar()


def test_there_is_one_count_of_poles_and_it_is_of_what_is_shown():
    def counts():
        return re.findall(r"(\d+) poles|Poles \| (\d+)", sidebar())

    obj = studio.ball(target_faces=100)
    ops.live()
    studio.settle(obj)
    assert counts() == [("8", "")]
    bpy.context.scene.fieldlift.preview_quads = True
    valences = np.bincount(studio.previewed(obj).quads.faces.ravel())
    assert counts() == [("", str((valences != 4).sum()))]
    ops.remesh_selected()
    studio.step()
    assert counts() == [("", str((valences != 4).sum()))]


def test_the_main_panel_shows_what_can_be_done_next():
    def buttons():
        return set(re.findall(r"(?:FIELDLIFT|WM)_OT_(\w+)", sidebar(MAIN)))

    studio.add(*zoo.blob(300), preset=None, target_faces=100)
    assert buttons() == {"remesh_selected"} and "target_faces" in sidebar(MAIN)
    assert {"degree", "singularity_cost", "fiber_radius", "fiber_samples", "FIELDLIFT_OT_solve"} <= set(
        sidebar("FIELDLIFT_PT_field").split(" | ")
    )
    ops.remesh_selected()
    assert buttons() >= {"tool_set_by_id", "retouch", "remesh_selected"} and "OT_solve" not in sidebar()
    bpy.ops.object.mode_set(mode="EDIT")
    assert buttons() >= {"redo_selected", "next_fill", "relax", "lock", "unlock"}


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
