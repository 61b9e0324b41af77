"""The SimPy processes and the compiled loop."""
