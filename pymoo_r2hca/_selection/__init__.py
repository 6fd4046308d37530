"""Who survives."""
