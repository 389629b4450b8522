"""Runs of a sweep that share their calls to f."""
