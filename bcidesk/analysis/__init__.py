"""Work on finished recordings: training, replaying, reporting and whole studies."""
