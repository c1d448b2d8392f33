from pathlib import Path

import bpy
import numpy as np
import studio
import zoo
from fieldlift.core.formats import write_mesh


def test_the_demo_masks_poles_and_renders_three_models(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools")
    import demo

    monkeypatch.setattr(demo.demo_stage, "PANEL_PIXELS", 80)
    write_mesh(tmp_path / "blob.obj", *zoo.blob(500))
    demo.run(tmp_path / "blob.obj", "retopology", 500, tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "demo.blend"))
    free, masked = bpy.data.objects["blob"], bpy.data.objects["blob.001"]
    inside = studio.weights(masked) >= 0.5
    assert studio.poles(free)[inside].any() and not studio.poles(masked)[inside].any()
    picture = bpy.data.images.load(str(tmp_path / "demo.png"))
    red, green = np.reshape(picture.pixels, (-1, 3, 80, 4)).transpose(3, 1, 0, 2)[:2]
    assert ((red > green + 0.1).sum(axis=(1, 2)) > 20).all(), "Each model shows the pink mask"
