"""Rules that change a classifier while it runs."""
