import fieldlift
import pytest

bpy = pytest.importorskip("bpy")


@pytest.fixture(scope="session", autouse=True)
def addon():
    fieldlift.register()
    yield
    # bpy hangs at exit while anything is registered.
    fieldlift.unregister()


@pytest.fixture(autouse=True)
def empty_file(addon, capfd):
    bpy.ops.wm.read_homefile(use_empty=True)
    yield
    # Blender prints the errors of handlers and callbacks, and goes on.
    assert "Traceback" not in "".join(capfd.readouterr())
