"""The named recipes that turn labelled trials into a model."""
