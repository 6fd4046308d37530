"""`NamedProblem`: a problem in its user's own names, signs and units."""
