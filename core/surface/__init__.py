"""Connectivity, repair, curvature and coarsening of triangle meshes."""
