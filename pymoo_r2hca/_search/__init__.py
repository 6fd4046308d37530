"""The ask-and-tell engine under every algorithm, and its ways of making children."""
