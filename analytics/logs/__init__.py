"""Measures from an event log, and the system that it shows."""
