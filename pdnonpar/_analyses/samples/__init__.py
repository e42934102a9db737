"""Tests of one sample, of pairs and of independent groups."""
