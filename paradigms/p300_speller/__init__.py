"""The P300 speller."""
