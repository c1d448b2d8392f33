"""A triangle mesh that carries the field, and the edits that keep its topology, poles and features."""
