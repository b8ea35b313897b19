"""Checks of the installation and of the laboratory's timing."""
