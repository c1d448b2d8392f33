"""Cages: quads whose Catmull-Clark surface, rather than they themselves, lies on the source."""
