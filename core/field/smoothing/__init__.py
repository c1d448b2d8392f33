"""The directions between singularities that stay where they are."""
