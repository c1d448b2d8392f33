"""From a map to checked quads that lie on the input."""
