"""The evaluation log as a file: its format, its lock, and reading it."""
