"""The console's pages, a folder for each."""
