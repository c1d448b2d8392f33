"""What is read from a .blend and written to it."""
