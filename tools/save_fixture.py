"""Save the .blend fixture of the present format. Run it with the Python of the oldest supported bpy."""

import sys
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    sys.path[:0] = [str(ROOT.parent), str(ROOT / "tests"), str(ROOT / "tests" / "blender")]
    bpy, addon, tests = (import_module(name) for name in ("bpy", "fieldlift", "test_saved_files"))
    addon.register()
    try:
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.context.preferences.filepaths.save_version = 0
        tests.save_example(tests.FIXTURES / f"format-{tests.FORMAT_VERSION}.blend")
    finally:
        # bpy hangs at exit while anything is registered.
        addon.unregister()


if __name__ == "__main__":
    main()
