"""Per-triangle fields: constraints, rounding, singularities and curves."""
