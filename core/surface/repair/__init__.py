"""From the caller's polygons to a manifold, oriented triangle mesh."""
