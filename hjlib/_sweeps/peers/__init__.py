"""Other solvers in a sweep: those of other packages, and a user's own."""
