"""Steering a cursor to a cued edge."""
