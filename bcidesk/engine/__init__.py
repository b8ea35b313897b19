"""The process that owns the data: source, recorder and decoder."""
