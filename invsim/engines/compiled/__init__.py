"""The compiled engine: a policy's Python function inside a numba loop."""
