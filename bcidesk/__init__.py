"""A desktop brain-computer-interface workbench."""

__version__ = "1.0.0"
