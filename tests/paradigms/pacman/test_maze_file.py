import pytest

from bcidesk.errors import BcideskError
from bcidesk.paradigms.pacman.maze_file import load_mazes, parse_maze
from tests.paradigms.rehearsal import build

ROWS = ("#######", "#o...G#", "-.###.-", "#P-...#", "#######")
CLEAN = "\n".join(ROWS)


def test_the_shipped_mazes_differ_and_have_power_pellets_but_no_dead_ends():
    mazes = load_mazes("")
    assert len({maze.rows for maze in mazes}) == 4
    for maze in mazes:
        assert len(maze.power_pellets) == 4
        assert min(len(exits) for exits in maze.exits.values()) == 2


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("; by Zoë\n\n  " + CLEAN.replace("\n", " \t\n\n  ") + " ; the end\n\n").encode("cp1252"),
        CLEAN.replace("...", "…").replace("P-", "p\u00a0").replace("-", "–").replace("o", "O").encode(),
    ],
)
def test_a_maze_as_editors_save_it_equals_the_clean_one(tmp_path, content):
    (tmp_path / "mine.txt").write_bytes(content)
    assert load_mazes(str(tmp_path / "mine.txt"))[0].rows == ROWS


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "0 by 0"),
        (CLEAN.replace("o", "x"), "line 2 has 'x'"),
        (CLEAN.replace("-.###.-", " .###. "), "line 3 has 5 cells"),
        (CLEAN.replace("P", "."), "0 of P"),
        (CLEAN.replace("o", "G"), "2 of G"),
        (CLEAN.replace(".", "-").replace("o", "-"), "no pellets"),
        ("#####\n#PG##\n###.#\n#####", "cell 4 of line 3"),
        ("######\n#PG>.#\n######", "no way out of cell 4 of line 2"),
        ("######\n#PG<.#\n######", "no way to cell 5 of line 2"),
        ("\n".join(["#" * 50] * 3), "50 by 3"),
    ],
)
def test_an_unplayable_maze_is_refused_with_the_place_and_cause(tmp_path, text, complaint):
    (tmp_path / "mine.txt").write_text(text, encoding="utf-8")
    with pytest.raises(BcideskError, match=complaint):
        load_mazes(str(tmp_path / "mine.txt"))


@pytest.mark.parametrize("name", ["lagune", "x" * 900, "~nobody-at-all/maze.txt"])
def test_an_unknown_maze_lists_the_shipped_ones(name):
    with pytest.raises(BcideskError, match="lagoon, reef"):
        load_mazes(name)


def test_openings_in_opposite_edges_make_a_tunnel():
    assert parse_maze(CLEAN).distances((0, 2))[(6, 2)] == 1


def test_a_study_s_maze_is_found_in_its_folder(tmp_path):
    (tmp_path / "own.txt").write_text(CLEAN, encoding="utf-8")
    assert build("pacman", study=tmp_path, maze="own.txt").game.maze.rows == ROWS
    with pytest.raises(BcideskError, match="no maze own"):
        build("pacman", maze="own.txt")
