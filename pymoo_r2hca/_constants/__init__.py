"""The numbers that were tuned by experiment, with a file for each mode.

Limits on input, tolerances for rounding and the layout of kernels are not tuned, and stay beside
the code that uses them. docs/evidence.md says what the rules behind these numbers are worth.
"""
