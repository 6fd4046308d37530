"""`minimize_async` and `suggest`, which drive an algorithm one design at a time."""
