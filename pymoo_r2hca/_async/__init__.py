"""`minimize_async`, which hands each worker a new design as soon as it is free."""
