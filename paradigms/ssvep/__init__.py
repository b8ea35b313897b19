"""Choosing among flickering lights."""
