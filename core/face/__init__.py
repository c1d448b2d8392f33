"""The usual loops of a face as ordinary guides, with a mask and a density, from a few named points."""

from .controls import FaceControls, face_controls

__all__ = ["FaceControls", "face_controls"]
