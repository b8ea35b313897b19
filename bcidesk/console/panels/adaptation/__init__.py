"""Choosing, watching and steering adaptation, and the guided session."""
