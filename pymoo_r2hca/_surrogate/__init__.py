"""Children that are chosen by models of the problem."""
