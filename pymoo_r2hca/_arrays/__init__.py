"""What every part needs of plain arrays: input checks, dominance and scales."""
