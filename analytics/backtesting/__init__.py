"""Rolling origins, baselines tuned in hindsight, and scores."""
