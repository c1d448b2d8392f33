"""Locked faces, which no retouch changes. The lock is an attribute, so it follows the mesh through edits."""

from typing import Any

import numpy as np

from ....core.support.arrays import Bools
from ..mesh.meshes import read_attribute, readable, remove_attribute, write_attribute

LOCK = "fieldlift_lock"


def read_locks(mesh: Any) -> Bools:
    locks = read_attribute(mesh, LOCK, "BOOLEAN", "FACE")
    return np.zeros(len(mesh.polygons), bool) if locks is None else locks


def has_locks(obj: Any) -> bool:
    with readable(obj) as mesh:
        return bool(read_locks(mesh).any())


def write_locks(mesh: Any, locks: Bools) -> None:
    if locks.any():
        write_attribute(mesh, LOCK, "BOOLEAN", "FACE", locks)
    else:
        remove_attribute(mesh, LOCK)
    mesh.update_tag()
