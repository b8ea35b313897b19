"""Questions that the subject answers with two keys or the mouse."""
