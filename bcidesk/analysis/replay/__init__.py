"""Running recordings through a model as if they were live, with or without adaptation."""
