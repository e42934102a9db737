"""Factorial and repeated-measures designs, by relative effects."""
