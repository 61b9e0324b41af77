"""The reference engine: the model of the docs as SimPy processes."""
