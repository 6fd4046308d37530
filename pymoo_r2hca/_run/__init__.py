"""`minimize_async`, and the driver that asks and tells an algorithm one design at a time."""
