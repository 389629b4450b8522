"""All that the core can do without. Each folder is loaded on first use."""
