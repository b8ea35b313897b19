"""The scrolling multichannel scope."""
