"""Descriptions of settings, to tell whether stored results belong with new ones."""
