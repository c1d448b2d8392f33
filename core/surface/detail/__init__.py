"""Where a surface has detail: its creases, the sizes of quad that it needs, and the metric that they give."""
