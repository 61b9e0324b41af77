"""Measures, estimates and designs."""
