"""Null distributions, power and sample size for complete blocks without ties."""
