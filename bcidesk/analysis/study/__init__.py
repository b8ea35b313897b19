"""A whole study: its plan, who has done what, and its tables."""
