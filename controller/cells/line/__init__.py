"""The cell of a hoist line."""
