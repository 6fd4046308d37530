"""The ways of making children, one to a file or folder."""
