"""Simulated subjects who steer Pacman by imagery through the shipped model, against random steering.

python -m tests.benchmarks.pacman_imagery [--subjects 6] [--minutes 6]

Random steering plays the same game for the same time, with a coin toss at every fork. "Perfect" is the same simulated
player with every intention obeyed. Standstill is all the time in a block in which the fish does not move: the start,
a lost life, a cleared maze and any wait at a fork.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

from tests.loopback import confine_lsl
from tests.paradigms.pacman.steerers import by_chance, by_imagery, by_intention

CHANCE_GAMES = 5
MOST_STANDSTILL = 0.15


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=6)
    parser.add_argument("--minutes", type=float, default=6)
    options = parser.parse_args()
    confine_lsl()
    seconds, seeds = 60 * options.minutes, range(options.subjects)
    with tempfile.TemporaryDirectory() as folder:
        games = {
            "imagery": [by_imagery(seed, seconds, Path(folder)) for seed in seeds],
            "random": [by_chance(seed, seconds) for seed in range(CHANCE_GAMES * len(seeds))],
            "perfect": [by_intention(seed, seconds) for seed in seeds],
        }
    print("simulated  pellets  cleared   caught    forks  standstill (worst)")
    for name, played in games.items():
        means = (fmean(game[key] for game in played) for key in ("pellets", "cleared", "caught", "forks"))
        still = [game["standstill"] / seconds for game in played]
        print(f"{name:9}", *(f"{mean:8.1f}" for mean in means), f"{fmean(still):11.1%} ({max(still):.1%})")
    meant = fmean(way for game in games["imagery"] for way in game["meant"])
    print(f"Imagery took the better way at {meant:.0%} of forks.")
    worst = max(game["standstill"] for game in games["imagery"]) / seconds
    print(f"Target of under {MOST_STANDSTILL:.0%} standstill: {'met' if worst < MOST_STANDSTILL else 'missed'}")


if __name__ == "__main__":
    main()
