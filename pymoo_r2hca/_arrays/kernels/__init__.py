"""How kernels are compiled, and those that every part uses."""
