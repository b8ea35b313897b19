"""What a source means: one set of rules for live streams and files."""
