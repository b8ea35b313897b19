"""Reports: `numbers` works them out, `pages` puts them in words, and `make` saves the result."""
