"""What the built-in paradigms share."""
