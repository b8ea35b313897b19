"""A model at work on a stream: its decisions, and the choices that they add up to."""
