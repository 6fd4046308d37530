"""`R2HCAEMOA.surrogate()` beside its peers, at budgets of a few hundred evaluations."""
