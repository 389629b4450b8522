"""Results once they exist: their folders, gathering many of those, and scoring tables of runs."""
