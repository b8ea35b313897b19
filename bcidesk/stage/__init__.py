"""The paradigm interface and the subject's window."""
