"""Directional fields and quad meshes, with numpy and scipy alone. docs/python.md is the manual."""

from .errors import Cancelled, FieldliftError
from .pipeline import restore, solve
from .quads import quadrangulate
from .settings import PRESETS, Guide

__all__ = ["PRESETS", "Cancelled", "FieldliftError", "Guide", "quadrangulate", "restore", "solve"]
