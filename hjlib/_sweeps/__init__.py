"""Many searches. Workers import parts of this package, so this file loads nothing."""
