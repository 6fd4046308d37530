"""`minimize_async`: a design for each worker as it comes free, and a log of what it finds."""
