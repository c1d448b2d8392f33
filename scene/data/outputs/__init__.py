"""What is made from a mesh or its field: copies, quads, seams, UVs and pictures."""
