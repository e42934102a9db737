"""Observations with their scores, sums and null law: where the rank model and comparisons start."""
