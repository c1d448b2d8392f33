"""From a field to a working mesh with sizes, features and poles that quads can form."""
