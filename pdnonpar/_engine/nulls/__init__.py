"""Null distributions: exact laws, Monte Carlo, normal limits, and the choice among them."""
