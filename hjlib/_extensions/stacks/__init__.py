"""A user's f that claims to be vectorized."""
