"""Error rates and coverage by simulation. Run ``python -m tests.validation``."""
