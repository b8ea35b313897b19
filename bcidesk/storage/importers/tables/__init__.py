"""Tables of samples in text files."""
