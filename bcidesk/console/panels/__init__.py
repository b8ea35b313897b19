"""Live views of a feed, which the pages share."""
