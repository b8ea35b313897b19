"""Shipped models, electrode positions, mazes and templates."""
