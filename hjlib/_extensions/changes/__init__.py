"""Telling whether a user's f or method has changed."""
