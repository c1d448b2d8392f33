"""From the relaxation to singularities in good places."""
