"""The `fieldlift` command."""
