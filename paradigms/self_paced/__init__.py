"""Key presses at a pace and on a side of the subject's own choice."""
