"""The adapter between the engine and pymoo: its algorithms, individuals and operators."""
