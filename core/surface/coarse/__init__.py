"""The coarse working copy of a mesh, and the curvature that it carries."""
