"""The Models page: the library, training and comparison."""
