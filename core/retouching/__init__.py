"""Change one place of the quads, and keep the rest: fill a part of the surface inside a locked border."""

from .pipeline import relaxed, retouch
from .result import Retouched

__all__ = ["Retouched", "relaxed", "retouch"]
