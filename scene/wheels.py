"""Keep Blender from deleting the scipy that it has just installed for us.

Windows cannot delete a loaded DLL. So when the add-on is disabled, Blender lists what is left of scipy, and
deletes those paths at its next start, even if enabling the add-on has put the wheel back in the meantime.
"""

from pathlib import Path

import addon_utils
import bpy

# Blender renames what it can to this, to make way for a new file. Those leftovers should still go.
LEFTOVER_PREFIX = ".~stale~"


def keep_scipy_installed() -> None:
    """Take scipy's files and folders off Blender's list of what to delete."""
    # Blenders without this function keep no such list for wheels.
    unlist = getattr(addon_utils, "stale_pending_remove_paths", None)
    if unlist is None:
        return
    wheels = Path(bpy.utils.user_resource("EXTENSIONS"), ".local")
    tops = list(wheels.glob("lib/python*/site-packages/scipy*"))
    paths = [*tops, *(path for top in tops for path in top.rglob("*"))]
    if paths:
        unlist(str(wheels), [str(path) for path in paths if not path.name.startswith(LEFTOVER_PREFIX)])
