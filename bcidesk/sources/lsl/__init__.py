"""Lab Streaming Layer: receiving an amplifier, and standing in for one."""
