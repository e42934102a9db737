"""Pairs of treatments: the procedures, the adjustments and the result."""
