"""Change one place of the quads, and keep the rest: fill a part of the surface inside a locked border."""

from .joining import Piece, joined_at_borders
from .pipeline import relaxed, retouch
from .result import Retouched

__all__ = ["Piece", "Retouched", "joined_at_borders", "relaxed", "retouch"]
