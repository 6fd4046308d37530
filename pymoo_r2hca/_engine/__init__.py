"""The ask-and-tell engine under every algorithm. It works on arrays."""
