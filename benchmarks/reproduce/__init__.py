"""The paper's experiments and our own comparison: `python -m benchmarks.reproduce --help`."""
