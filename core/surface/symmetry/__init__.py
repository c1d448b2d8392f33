"""Find the symmetry of a shape, and its own axes, however it is turned."""
