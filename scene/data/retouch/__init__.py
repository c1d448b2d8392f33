"""Changing a part of a result in place, while the rest of it and all its data stay."""
