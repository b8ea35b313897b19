import numpy as np
import pytest

from bcidesk.paradigms.pacman.game import CAUGHT, PLAYING, Game
from bcidesk.paradigms.pacman.ghosts import HABITS, HUNTING, Ghost
from bcidesk.paradigms.pacman.maze_file import load_mazes, parse_maze
from bcidesk.paradigms.pacman.movers import KeyHero
from bcidesk.paradigms.pacman.settings import PacmanSettings

EAST, SOUTH, WEST, NORTH = range(4)
BRANCH = parse_maze("""
    ########
    ####G###
    ####.###
    #P.....#
    ########""")


def game_in(*corridors, **settings):
    mazes = [parse_maze("\n".join(["#" * len(row), row, "#" * len(row)])) for row in corridors]
    return Game(mazes, PacmanSettings(**settings), np.random.default_rng(0))


def play_until(game, event):
    events = []
    for _ in range(3600):
        events += game.step(1 / 60)
        if event in events:
            return events
    raise AssertionError(f"no {event} among {events}")


def test_an_early_press_is_kept_until_the_opening():
    hero = KeyHero(BRANCH)
    hero.travel(0.5)
    hero.turn("left")
    assert hero.travel(9) == [(2, 3), (3, 3), (4, 3), (4, 2), (4, 1)]


@pytest.mark.parametrize(("swum", "end"), [(3.2, (4, 1)), (3.5, (6, 3))])
def test_a_slightly_late_press_still_takes_the_opening(swum, end):
    hero = KeyHero(BRANCH)
    hero.travel(swum)
    hero.turn("left")
    assert hero.travel(9)[-1] == end


def test_the_other_key_cancels_a_turn():
    hero = KeyHero(BRANCH)
    hero.turn("left")
    hero.turn("right")
    assert hero.travel(9)[-1] == (6, 3)


def test_two_presses_turn_back_on_the_spot():
    hero = KeyHero(BRANCH)
    hero.travel(1.5)
    hero.turn("right")
    hero.turn("right")
    assert hero.pose() == [3, 3, WEST, 0.5]


def test_clearing_a_maze_scores_and_leads_to_the_next_level():
    game = game_in("#P..o-G#", "#P-----.G#", ghosts=0)
    assert play_until(game, "cleared") == ["pellet", "pellet", "power", "cleared"]
    assert game.score == 70
    play_until(game, "pellet")
    assert (game.level, game.maze.width) == (2, 10)


def test_a_ghost_takes_lives_and_the_last_one_starts_a_new_game():
    game = game_in("#P.--------G.#", ghosts=1, lives=2)
    play_until(game, "caught")
    assert (game.lives, game.phase) == (1, CAUGHT)
    play_until(game, "over")
    while game.phase != PLAYING:
        game.step(0.1)
    assert (game.lives, game.score, game.best) == (2, 0, 10)


def test_a_power_pellet_lets_the_hero_eat_a_ghost():
    game = game_in("#Po--------G--.#", ghosts=1)
    assert "caught" not in play_until(game, "ghost")
    assert (game.score, game.lives) == (250, 3)


def test_each_ghost_has_its_own_habit():
    maze = load_mazes("lagoon")[0]
    hero, haunts = KeyHero(maze), set()
    for habit in HABITS:
        ghost = Ghost(0, hero, set(maze.pellets), np.random.default_rng(0))
        haunts.add(habit(ghost, hero, set(maze.pellets)))
    assert haunts == {maze.start, (17, 13), maze.power_pellets[0], None}


def test_the_chaser_takes_the_shortest_way():
    maze = load_mazes("lagoon")[0]
    ghost = Ghost(0, KeyHero(maze), set(), np.random.default_rng(0))
    ghost.mood, ghost.keen = HUNTING, True
    assert ghost.travel(maze.distances(maze.start)[maze.den])[-1] == maze.start
