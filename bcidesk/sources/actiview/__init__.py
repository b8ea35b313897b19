"""The TCP server of BioSemi's ActiView: receiving it, and standing in for it."""
