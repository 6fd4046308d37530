"""The estimate of hypervolume contributions, on arrays alone."""
