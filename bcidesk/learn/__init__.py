"""Features, classifiers, adaptation and the decoder that runs them."""
