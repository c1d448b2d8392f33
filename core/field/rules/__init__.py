"""What the artist asks of a field, and how a field is made to obey."""
