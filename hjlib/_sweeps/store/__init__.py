"""The store, which keeps a sweep's finished runs."""
