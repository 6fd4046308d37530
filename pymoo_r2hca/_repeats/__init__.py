"""Evaluating known designs again, to see whether a simulator has changed or is down."""
