"""Evaluating designs in threads, processes and clusters."""
