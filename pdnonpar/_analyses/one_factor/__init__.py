"""The rank model: its fit, each analysis of it, and its summary."""
