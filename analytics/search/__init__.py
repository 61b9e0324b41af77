"""Searches by simulation: for (s, S), for any policy's parameters, and among policies."""
