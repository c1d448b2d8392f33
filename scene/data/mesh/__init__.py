"""A mesh's shape, attributes and weights, as arrays."""
