"""Channels, causal filters, resampling, windows and signal quality."""
