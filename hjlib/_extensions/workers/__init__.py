"""Evaluating users' code in other processes."""
