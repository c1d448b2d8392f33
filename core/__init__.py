"""Directional fields and quad meshes, with numpy and scipy alone. docs/python.md is the manual."""

from .face import face_controls
from .field.rules.guides import Guide
from .quads import quadrangulate
from .retouching import retouch
from .solver.pipeline import restore, solve
from .solver.settings import PRESETS
from .support.errors import Cancelled, FieldliftError

__all__ = [
    "PRESETS",
    "Cancelled",
    "FieldliftError",
    "Guide",
    "face_controls",
    "quadrangulate",
    "restore",
    "retouch",
    "solve",
]
