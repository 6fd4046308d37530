"""What a user states: variables, the space of designs, outputs, goals and `NamedProblem`."""
