"""Carry a field between the working mesh, the full mesh and the caller's polygons."""
