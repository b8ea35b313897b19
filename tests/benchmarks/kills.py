"""Kills every process of a run at twenty random moments, and measures what each file lacks."""

import random
import tempfile
from pathlib import Path

from tests.engine.crashes import seconds_lost_to_a_kill
from tests.loopback import confine_lsl


def main():
    confine_lsl()
    rng, losses = random.Random(0), []
    for _ in range(20):
        with tempfile.TemporaryDirectory() as folder:
            losses.append(seconds_lost_to_a_kill(Path(folder), rng.uniform(0, 4), "--channels", "64", "--rate", "2048"))
    print(f"{len(losses)} files opened. The most that one lacks: {1000 * max(losses):.0f} ms (simulated source).")


if __name__ == "__main__":
    main()
