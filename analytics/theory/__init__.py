"""Answers without simulation: β0, the cycle chain and value iteration."""
