"""The loop that all our algorithms share."""
