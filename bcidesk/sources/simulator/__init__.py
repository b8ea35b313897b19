"""A simulated subject: dipoles in a spherical head that answer markers as a brain does."""
