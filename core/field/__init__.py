"""Fields with one angle per face: their rules, the search for singularities, and smoothing."""
