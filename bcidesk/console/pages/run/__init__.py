"""The Run page: setting up, steering and watching a run."""
