"""The notebooks' parameters, read as people type them (docs/parameters.md)."""

from hjlib._parameters import read

__all__ = ["read"]
