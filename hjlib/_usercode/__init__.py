"""Users' own code: loading it, running it in other processes, and telling if it has changed."""
