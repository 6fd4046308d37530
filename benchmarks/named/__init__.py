"""The surrogate beside TPE, on problems that are stated in their own terms."""
