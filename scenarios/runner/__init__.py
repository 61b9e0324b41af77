"""Run a scenario's cases, keep the work in a folder, and judge the expectations."""
