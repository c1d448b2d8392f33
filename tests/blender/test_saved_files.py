"""Files saved by this and earlier releases. Never rewrite the fixture of a format that was released.

`tools/save_fixture.py` saves `save_example` as the fixture of the present format.
"""

from pathlib import Path

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.data.controls.settings import FORMAT_VERSION
from fieldlift.scene.data.outputs.links import find_source
from studio import ops

FIXTURES = Path(__file__).parent / "fixtures"
PINNED = 150
GUIDE = [(np.cos(angle), np.sin(angle), -0.1) for angle in np.linspace(0, 0.8, 6)]


def save_example(path):
    obj = studio.ball(preset=None, find_symmetry=False, singularity_cost=0.05, target_faces=300)
    studio.paint(obj, range(300, 400))
    ops.pin(vertex=PINNED, index=-1)
    ops.add_guide(points=studio.points(GUIDE), strength=0.75)
    ops.add_ring(point=(0, 0, 0.75), edges=20)
    ops.solve()
    ops.remesh(hide_source=False)
    ops.lock()
    studio.add(*zoo.cap(3), name="Mine", preset=None)
    ops.set_source(source=obj.name)
    studio.activate(obj)
    # The curves would be most of the file.
    obj.children[0].data.splines.clear()
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True)


def check_example(path, version=FORMAT_VERSION):
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    obj = bpy.data.objects["Model"]
    guide, *rings = obj.fieldlift.guides
    assert not guide.exact and [(one.exact, one.edges) for one in rings] == [(True, 20)] * (version > 1)
    assert obj.fieldlift.singularity_cost == pytest.approx(0.05) and guide.strength == 0.75
    assert np.allclose([point.co for point in guide.points], GUIDE, atol=1e-6)
    if version > 2:
        for result in (bpy.data.objects[name] for name in ("Model Quads", "Mine")):
            assert find_source(result) == obj and studio.values(result, "fieldlift_lock").all()
    session, saved = studio.settle(obj), studio.poles(obj)
    assert not session.trouble and not session.is_out_of_date and session.summary.mask_holds
    assert np.array_equal(session.view.field.singular_vertices, np.flatnonzero(saved))
    for _ in range(2):
        assert studio.poles(obj)[PINNED] == -1 and not studio.poles(obj)[300:].any()
        ops.solve()
    assert len(obj.children) == 1 and ops.remesh() == studio.FINISHED
    assert 240 <= len(bpy.context.object.data.polygons) <= 360


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_every_format_version_opens(version):
    check_example(FIXTURES / f"format-{version}.blend", version)


def test_a_file_saved_now_opens(tmp_path):
    save_example(tmp_path / "now.blend")
    check_example(tmp_path / "now.blend")


def test_a_format_1_field_and_guide_outlast_apply_transform():
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "format-1.blend"), load_ui=False)
    obj = bpy.data.objects["Model"]
    assert obj.fieldlift.format_version == obj.data.fieldlift.format_version == FORMAT_VERSION
    saved, obj.rotation_euler = studio.poles(obj), (np.pi / 2, 0, 0)
    bpy.ops.object.transform_apply()
    ops.make_uvs()
    assert np.array_equal(studio.poles(obj), saved)
    turned = [(x, -z, y) for x, y, z in GUIDE]
    assert np.allclose([point.co for point in obj.fieldlift.guides[0].points], turned, atol=1e-5)


def test_a_format_1_result_is_linked_to_its_source_and_never_replaced():
    """The first release saved this file just after Remesh, with every setting at its default."""
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "format-1-remeshed.blend"), load_ui=False)
    source = bpy.data.objects["Model"]
    source.name = "Renamed"
    ops.back_to_source()
    assert bpy.context.object == source and source.fieldlift.preset == "retopology"
    assert not studio.settle(source).is_out_of_date
    ops.remesh_selected()
    assert bpy.context.object.name == "Renamed Quads" and "Model Quads" in bpy.data.objects


def test_each_format_2_result_is_linked_to_its_own_source():
    """The second release saved "Model" and its quads, and a copy of both made with Shift-D and moved."""
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "format-2-remeshed.blend"), load_ui=False)
    for ending in ("", ".001"):
        source, quads = (bpy.data.objects[name + ending] for name in ("Model", "Model Quads"))
        assert source.fieldlift.format_version == source.data.fieldlift.format_version == FORMAT_VERSION
        source.name, source.location.y = f"Renamed{ending}", 5
        assert find_source(quads) == source
        assert not studio.settle(source).is_out_of_date


@pytest.mark.parametrize("link", [False, True])
def test_format_2_results_that_are_appended_twice_or_linked_find_their_own_sources(link):
    for _ in range(1 if link else 2):
        with bpy.data.libraries.load(str(FIXTURES / "format-2-remeshed.blend"), link=link) as (_, wanted):
            wanted.objects = ["Model", "Model Quads"]
        source, quads = wanted.objects
        for obj in wanted.objects:
            bpy.context.scene.collection.objects.link(obj)
        assert find_source(quads) == source
        if not link:
            studio.activate(quads)
            ops.back_to_source()
            assert bpy.context.object == source


def test_objects_of_format_1_keep_the_settings_that_they_showed():
    """The first release saved these. It ran on "Solved" alone, and never heard of "Untouched"."""
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "format-1-settings.blend"), load_ui=False)
    shown = {
        "Solved": ("retopology", 0.004, 0.05, 2500),
        "Counted": ("retopology", 0.004, 0.05, 2500),
        "Stiff": ("custom", 0.004, 0.2, 900),
        "Hard": ("hard_surface", 0.004, 0.05, 2500),
    }
    for name, (preset, *values) in shown.items():
        settings = bpy.data.objects[name].fieldlift
        settings.target_faces += 5000
        assert settings.preset == preset and settings.adaptivity == 0
        assert np.allclose([settings.singularity_cost, settings.fiber_radius, settings.resolution], values)
    assert not studio.settle(bpy.data.objects["Solved"]).is_out_of_date
    assert bpy.data.objects["Untouched"].fieldlift.preset == "automatic"


def test_a_new_object_whose_count_alone_was_set_stays_automatic(tmp_path):
    studio.ball(preset=None, target_faces=500)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "now.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    assert bpy.context.object.fieldlift.preset == "automatic" and bpy.context.object.fieldlift.adaptivity > 0


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_format_2_result_is_replaced_unless_it_has_an_edit_that_went_unnoticed_then(is_edited):
    with bpy.data.libraries.load(str(FIXTURES / "format-2-remeshed.blend")) as (_, wanted):
        wanted.objects = ["Model", "Model Quads"]
    for obj in wanted.objects:
        bpy.context.scene.collection.objects.link(obj)
    quads = wanted.objects[1]
    if is_edited:
        quads.data.materials[0] = bpy.data.materials.new("Own")
    studio.activate(quads)
    ops.remesh_selected()
    assert (bpy.context.object != quads) == is_edited and len(bpy.context.object.modifiers) == 1


def test_a_result_that_an_older_blender_saved_is_still_untouched():
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "format-3.blend"), load_ui=False)
    studio.activate(bpy.data.objects["Model Quads"])
    ops.unlock()
    ops.remesh_selected()
    assert bpy.context.object.name == "Model Quads"
