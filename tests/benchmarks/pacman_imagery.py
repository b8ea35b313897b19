"""Pellets cleared by simulated subjects who steer by imagery through the shipped model, against random steering.

python -m tests.benchmarks.pacman_imagery [--subjects 8] [--minutes 30]

Random steering plays the same game for the same time, with an output that is a coin toss at every junction.
"Perfect" is the same simulated player with every intention obeyed.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

from tests.loopback import confine_lsl
from tests.paradigms.pacman.steerers import by_chance, by_imagery, by_intention

CHANCE_GAMES = 5


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=8)
    parser.add_argument("--minutes", type=float, default=30)
    options = parser.parse_args()
    confine_lsl()
    seconds, rows = 60 * options.minutes, []
    print("simulated        pellets eaten            mazes cleared")
    print("subject   imagery random perfect  imagery random perfect")
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.subjects):
            games = (
                [by_imagery(seed, seconds, Path(folder))],
                [by_chance(CHANCE_GAMES * seed + game, seconds) for game in range(CHANCE_GAMES)],
                [by_intention(seed, seconds)],
            )
            rows.append([fmean(game[key] for game in group) for key in ("pellets", "cleared") for group in games])
            print(f"{seed:<8}", *(f"{value:7.1f}" for value in rows[-1]), flush=True)
    means = [fmean(column) for column in zip(*rows, strict=True)]
    print("mean    ", *(f"{value:7.1f}" for value in means))
    print(f"Imagery eats {means[0] / means[1]:.2f} times as many pellets as random steering (simulated).")


if __name__ == "__main__":
    main()
