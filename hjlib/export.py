"""Writing tables and figures, all at once or not at all (docs/formats.md)."""

from hjlib._export.notebook import begin
from hjlib._export.section import Export

__all__ = ["Export", "begin"]
