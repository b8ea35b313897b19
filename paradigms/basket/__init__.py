"""Steering a falling ball into a basket, and spelling that way."""
