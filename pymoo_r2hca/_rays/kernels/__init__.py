"""The estimate's inner loops."""
