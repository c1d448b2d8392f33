"""Mask, solve and remesh a model through the add-on, then save a .blend and a render of all three."""

import argparse
import sys
from pathlib import Path
from typing import Any

import bpy
import demo_stage
import fieldlift
import numpy as np
from demo_models import broadside, standing
from fieldlift.core import PRESETS, FieldliftError
from fieldlift.core.support.arrays import connected_labels
from fieldlift.scene.data.mesh.meshes import read_edges

ops: Any = bpy.ops
context: Any = bpy.context
# The brush's radius, for a model about two units across.
RADIUS = 0.24


def add_model(path: Path | None) -> Any:
    if path is not None:
        vertices, faces = standing(path)
        return demo_stage.add_mesh(path.stem, broadside(vertices, faces), faces)
    model = demo_stage.add_suzanne()
    model.fieldlift.symmetry[0] = True
    return model


def paint_over_poles(model: Any) -> int:
    """Brush over the poles that face the camera best, and return how many poles that covers."""
    vertices = model.data.vertices
    # A small part, such as an eye, may have no room for its poles.
    parts = connected_labels(*read_edges(model.data).T, len(vertices))
    indices = demo_stage.indices(model)
    on_main_part = indices * (parts == np.bincount(parts).argmax())
    poles = [vertices[number] for number in np.flatnonzero(on_main_part if on_main_part.any() else indices)]
    chosen = sorted(poles, key=lambda pole: -demo_stage.exposure(model, pole))[:2]
    points = [pole.co.copy() for pole in chosen]
    if model.fieldlift.symmetry[0]:
        points += [(-x, y, z) for x, y, z in points]
    ops.fieldlift.brush_mask(points=[{"name": "", "co": point} for point in points], radius=RADIUS)
    return poles_in_mask(model, demo_stage.indices(model))


def poles_in_mask(model: Any, indices: Any) -> int:
    return int(np.count_nonzero(indices[demo_stage.weights(model) >= 0.5]))


def run(path: Path | None, preset: str, quad_count: int, folder: Path) -> None:
    ops.wm.read_homefile(use_empty=True)
    free = add_model(path)
    free.fieldlift.preset, free.fieldlift.target_faces = preset, quad_count
    ops.fieldlift.solve()
    covered = paint_over_poles(free)
    ops.object.duplicate()
    masked = context.object
    ops.fieldlift.solve()
    print(
        f"Poles under the mask: {covered} before, {poles_in_mask(masked, demo_stage.indices(masked))} after."
    )
    ops.fieldlift.remesh(hide_source=False)
    quads = context.object
    demo_stage.line_up({"The mask, painted over poles": free, "The field": masked, "The quads": quads})
    folder.mkdir(parents=True, exist_ok=True)
    ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"), compress=True)
    demo_stage.render(folder / "demo.png")
    print(f"Wrote demo.blend and demo.png in {folder}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", nargs="?", type=Path, help="an OBJ, PLY, OFF or STL file (default: Suzanne)")
    parser.add_argument("--preset", choices=PRESETS, default="retopology")
    parser.add_argument("--faces", type=int, default=5000, help="about how many quads (default: 5000)")
    parser.add_argument("--output", "-o", type=Path, default=Path("demo"), help="a folder (default: demo)")
    arguments = parser.parse_args()
    fieldlift.register()
    try:
        run(arguments.mesh, arguments.preset, arguments.faces, arguments.output.resolve())
    except (FieldliftError, RuntimeError, OSError) as error:
        sys.exit(str(error).strip())
    finally:
        fieldlift.unregister()


if __name__ == "__main__":
    main()
