"""Nonparametric ANOVA."""
