"""The model of a simulator, which plans batches, estimates noisy values and answers users."""
