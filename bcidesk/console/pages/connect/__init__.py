"""The Connect page: choosing and opening a source."""
