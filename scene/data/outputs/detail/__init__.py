"""Bring the detail of a source back to its quads: as a Multires modifier, or as baked maps."""
