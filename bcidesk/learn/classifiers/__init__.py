"""Classifiers that work on any features, and their tuning."""
