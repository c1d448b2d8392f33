"""The overlay, drawn off screen. Only Blender 5 has a GPU context without a window."""

from types import SimpleNamespace

import bpy
import gpu
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.data import palette
from fieldlift.scene.viewport import overlay
from mathutils import Matrix
from studio import ops

pytestmark = pytest.mark.skipif(not hasattr(gpu, "init"), reason="needs Blender 5")

PIXELS = 400
EYE = SimpleNamespace(
    is_perspective=False,
    view_matrix=Matrix.Translation((0, 0, -2)),
    window_matrix=Matrix.Diagonal((1, 1, -0.25, 1)),
)


def picture(depth):
    """The view from above, over a white wall at this depth. The model is at 0.75."""
    gpu.init()
    screen = gpu.types.GPUOffScreen(PIXELS, PIXELS)
    with screen.bind(), gpu.matrix.push_pop_projection():
        frame = gpu.state.active_framebuffer_get()
        frame.clear(color=(1, 1, 1, 1), depth=depth)
        gpu.matrix.load_projection_matrix(EYE.window_matrix)
        overlay.draw_all(bpy.context.scene, EYE, None)
        pixels = frame.read_color(0, 0, PIXELS, PIXELS, 4, 0, "FLOAT")
    screen.free()
    return np.array(pixels.to_list())[..., :3]


def test_poles_lines_and_the_mask_show_on_the_surface_and_not_through_it():
    obj = studio.add(*zoo.disk(12))
    studio.paint(obj, studio.near(obj, 0, 0.3))
    ops.solve()
    studio.settle(obj)
    seen = picture(0.75)
    for x, y, _ in studio.positions(obj)[np.flatnonzero(studio.poles(obj))]:
        assert seen[int((y + 1) * PIXELS / 2), int((x + 1) * PIXELS / 2)] == pytest.approx(
            palette.POSITIVE, abs=0.05
        )
    red, green, _ = seen[180:220, 180:220].mean(axis=(0, 1))
    assert red > green + 0.1 and 0.05 < (seen[100:130, 180:220, 0] < 0.8).mean() < 0.8
    assert picture(0.7).min() == 1
