"""Checks of what people give: single values, a start and its bounds, and typed lists."""
