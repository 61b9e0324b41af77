"""Scenario files, grids and the study."""
