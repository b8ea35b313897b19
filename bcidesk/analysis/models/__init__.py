"""Training models from recordings, and finding out how good they are."""
