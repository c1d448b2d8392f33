"""Fieldlift: cross fields and quads with poles only where the artist allows them."""
