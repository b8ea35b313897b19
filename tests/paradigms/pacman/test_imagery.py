from statistics import fmean

from tests.paradigms.pacman.steerers import by_chance, by_imagery

# One minute is too short for a shipped maze, where at first every way has pellets. So a gifted subject swims a
# corridor with empty blind alleys on alternate sides. The benchmark has ordinary subjects in the shipped mazes.
SECONDS = 60
GIFTED = {"imagery": 3, "lapses": 0}
COMB = ["#" * 45, "###-" * 11 + "#", "#P" + "." * 41 + "G#", "#####" + "-###" * 10, "#" * 45]


def test_a_simulated_subject_eats_far_more_through_the_shipped_model_than_random_steering_does(tmp_path):
    (tmp_path / "comb.txt").write_text("\n".join(COMB), encoding="utf-8")
    game = {"maze": str(tmp_path / "comb.txt"), "imagery_speed": 6, "junction_seconds": 3, "imagery_ghosts": 0}
    chance = fmean(by_chance(seed, SECONDS, **game)["pellets"] for seed in range(6))
    assert by_imagery(2, SECONDS, tmp_path, GIFTED, **game)["pellets"] > 2 * chance
