"""Resting with open and closed eyes."""
