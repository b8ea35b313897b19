"""Covert spatial attention with a verdict after each trial."""
