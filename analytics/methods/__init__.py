"""The ways to plan: their contract, the verdict, and a file per method."""
