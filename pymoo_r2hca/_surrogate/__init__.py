"""Choosing costly evaluations with a cheap model of the simulator."""
