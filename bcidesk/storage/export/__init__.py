"""Recordings in other programs' forms: MNE, BrainVision and BIDS."""
