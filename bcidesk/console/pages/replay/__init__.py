"""The Replay page: any recording, played through the live panels."""
