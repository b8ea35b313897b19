"""Labelled trials, their folds, and the scores of a pipeline on them."""
