"""The console's style and building blocks."""
