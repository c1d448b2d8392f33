"""The whole numbers of quads between the poles and features of a map."""
