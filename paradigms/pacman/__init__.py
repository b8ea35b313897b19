"""Pacman with loss of control (Reuderink, 2011), played with two keys or by motor imagery."""
