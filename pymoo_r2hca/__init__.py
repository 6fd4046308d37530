"""R2HCA-EMOA for pymoo."""
