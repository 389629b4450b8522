"""Writing results: a section of tables and figures, and what a notebook adds to that."""
