"""Checks for policies and event logs."""
