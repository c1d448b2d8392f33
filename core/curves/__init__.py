"""Curves along a field: integral curves and separatrices."""
