"""The minimal-section relaxation of Palmer, Chern and Solomon."""
