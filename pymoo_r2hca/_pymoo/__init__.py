"""Reading pymoo's objects: populations as arrays, and terminations as progress."""
