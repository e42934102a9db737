"""Simulations of the error rates and the coverage of the defaults. They are no part of pytest."""
