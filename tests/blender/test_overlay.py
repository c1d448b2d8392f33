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
from fieldlift.scene.work.session import session_of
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


def at(seen, x, y):
    """The mean colour round a place."""
    row, column = (int((one + 1) * PIXELS / 2) for one in (y, x))
    return seen[row - 3 : row + 4, column - 3 : column + 4].mean(axis=(0, 1))


def test_a_result_shows_its_sources_controls_on_both_sides_and_its_locks():
    source = studio.add(*zoo.disk(16), target_faces=200, symmetry=(True, False, False))
    result = studio.remeshed()
    ops.brush_mask(points=studio.points([(0.5, 0, 0)]), radius=0.2, on_source=True)
    ops.add_guide(points=studio.points([(0.2, 0.4, 0), (0.5, 0.4, 0)]), on_source=True)
    is_low = studio.positions(result)[studio.faces(result), 1].max(axis=1) < -0.3
    studio.set_values(result, "fieldlift_lock", "BOOLEAN", "FACE", is_low)
    result.data.update()
    session_of(source).controls()
    studio.step()
    seen = picture(0.75)
    for side in (1, -1):
        red, green, _ = at(seen, 0.5 * side, 0)
        assert red > green + 0.1
        red, green, _ = at(seen, 0.35 * side, 0.4)
        assert green > red + 0.1
    red, _, blue = at(seen, 0.2, -0.6)
    assert blue > red + 0.1 and at(seen, 0.2, 0.7).min() == 1


def test_previewed_quads_are_a_shaded_surface_that_covers_the_source():
    obj = studio.ball(target_faces=100)
    bpy.context.scene.fieldlift.preview_quads, bpy.context.scene.fieldlift.show_review = True, False
    ops.live()
    studio.previewed(obj)
    # The wall touches the top of the ball, which its quads cut off.
    seen = picture(0.625)
    assert at(seen, 0, 0).max() < 0.9
    seen = picture(1)
    assert at(seen, -0.3, 0.5).mean() > at(seen, 0.5, -0.6).mean() + 0.15
