"""From the caller's mesh and settings to a `Field`."""
