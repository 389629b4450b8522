"""How tables and figures look. Nothing here runs a solver."""
