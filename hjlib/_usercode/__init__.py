"""Users' functions: loading them, and telling whether they have changed."""
