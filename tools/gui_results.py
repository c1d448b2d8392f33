"""The window test's second half: from a steered and sculpted model to its quads, with nothing lost."""

import numpy as np
from gui_window import Window, line

FACES = "len(context.object.data.polygons)"


def _remesh(window: Window) -> int:
    window.press("remesh_selected")
    window.settle()
    assert window.ask("{len(face.vertices) for face in context.object.data.polygons} == {4}")
    return window.ask(FACES)


def _rename(window: Window, name: str) -> None:
    window.key("F2")
    window.send("key", "ctrl+a", *name, "Return")
    window.settle()
    assert window.ask("context.object.name") == name


def remesh_again(window: Window) -> None:
    work, curves = window.ask("artists_work(), context.object.children[0].name")
    assert all(any(part) for part in work.values())
    _rename(window, "high")
    coarse = _remesh(window)
    window.shoot("8-quads")
    window.enter(window.find("3000", share=0.45), "6000")
    fine = _remesh(window)
    assert 1.6 * coarse < fine < 2.4 * coarse and window.ask("rendered()") == ["high Quads"]
    _rename(window, "low")
    window.shoot("9-finer")
    window.key("ctrl+z", "ctrl+z")
    window.settle()
    assert window.ask(f"context.object.name, {FACES}") == ["high Quads", coarse]
    window.key("ctrl+shift+z", "ctrl+shift+z")
    window.settle()
    assert window.ask(f"context.object.name, {FACES}") == ["low", fine]

    window.run("add_camera(); context.scene.render.resolution_percentage = 40")
    window.key("F12")
    window.wait_for("not bpy.app.is_job_running('RENDER') and 'Render Result' in bpy.data.images")
    window.run(f"bpy.data.images['Render Result'].save_render({str(window.folder / '10-render.png')!r})")
    assert window.ask("rendered()") == ["low"]
    window.press("back_to_source")
    window.settle()
    assert sorted(window.ask("rendered()")) == sorted(["high", curves])
    changed = [name for name, part in window.ask("artists_work()").items() if part != work[name]]
    assert not changed, changed
    window.shoot("11-back")


def steer_quads(window: Window) -> None:
    """Two strokes in quick succession are two undo steps, and leave the result active."""
    _remesh(window)
    window.press_tool("mask")
    window.run("context.scene.fieldlift.brush_radius = 15; ops.ed.undo_push()")
    state = "context.object.name, mesh_signature(), artists_work()['mask']"
    before, poles = window.ask(state), np.array(window.ask("poles_in_view()"))
    for pole in poles[[0, 2]]:
        window.drag(line(pole - [5, 0], pole + [5, 0], 1))
    window.settle()
    after = window.ask(state)
    assert after[0] == before[0] and after[1] != before[1] and set(after[2]) > set(before[2])
    window.shoot("12-retouched")
    for keys, expected in ((["ctrl+z"] * 2, before), (["ctrl+shift+z"] * 2, after)):
        window.key(*keys)
        window.settle()
        assert window.ask(state) == expected


def bring_detail_back(window: Window) -> None:
    _remesh(window)
    state = "context.scene.name, len(bpy.data.objects), len(bpy.data.scenes), context.mode, tool()"
    before = window.ask(state)
    window.run("context.scene.fieldlift.bake_size = 512; area().spaces.active.shading.color_type = 'TEXTURE'")
    window.press("bake")
    window.key("Escape")
    window.settle()
    assert not window.ask("bool(context.object.active_material)") and window.ask(state) == before
    for verb, made in (("keep_detail", "modifiers"), ("bake", "active_material")):
        window.press(verb)
        window.settle()
        assert window.ask(f"bool(context.object.{made})") and window.ask(state) == before
        window.shoot(f"12-{verb}")
        window.key("ctrl+z")
        window.settle()
        assert not window.ask(f"bool(context.object.{made})")
        window.key("ctrl+shift+z")
        window.settle()
        assert window.ask(f"bool(context.object.{made})")
