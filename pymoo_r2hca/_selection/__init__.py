"""Choosing survivors from arrays, by the rays, towards goals, or under noise."""
