"""The manual's links lead somewhere, and the tutorial's commands work."""

import csv
import re
import shlex
from pathlib import Path

import pytest
import typer

from bcidesk import manual
from bcidesk.cli.main import app as command_line
from bcidesk.console import app
from bcidesk.console.window import HELP_ON_PAGES, HELP_TOPICS, PAGES
from tests.cli.shell import bcidesk

DOCS = manual.folder().resolve()
README = DOCS.parent / "README.md"
ALL_PAGES = sorted(DOCS.glob("*.md"))


def read(page):
    return page.read_text(encoding="utf-8")


def places(page):
    return [link.place for link in manual.links(read(page)) if not link.place.startswith("https://")]


def is_dead(page, place):
    name, _, anchor = place.partition("#")
    target = (page.parent / name).resolve() if name else page
    # Only the manual's own folder is in the wheel.
    if not target.is_file() or DOCS not in target.parents:
        return True
    return bool(anchor) and anchor not in [section.anchor for section in manual.sections(read(target))]


def test_no_link_or_anchor_is_dead():
    links = [(page, place) for page in (README, *ALL_PAGES) for place in places(page)]
    assert len(links) > 200
    assert [f"{page.name}: {place}" for page, place in links if is_dead(page, place)] == []


@pytest.mark.parametrize("place", ["lost.md", "tutorial.md#lost", "#lost", "images/lost.png", "../README.md"])
def test_a_dead_link_is_noticed(place):
    assert is_dead(DOCS / "index.md", place)


def test_anchors_are_named_as_on_github():
    page = "# A study's `loc` run (2)\n\n```\n# a comment\n```\n\n## Speed\n\n### Speed\n"
    assert [section.anchor for section in manual.sections(page)] == ["a-studys-loc-run-2", "speed", "speed-1"]


def test_the_contents_list_every_page_and_every_picture_is_shown():
    listed = [topic.place for topics in manual.contents().values() for topic in topics]
    assert sorted([*listed, manual.CONTENTS]) == [page.name for page in ALL_PAGES]
    shown = {place for page in ALL_PAGES for place in places(page) if place.endswith(".png")}
    assert shown == {f"images/{picture.name}" for picture in (DOCS / "images").iterdir()}


def test_the_help_menu_has_a_living_place_for_every_page_of_the_console():
    assert HELP_ON_PAGES.keys() == PAGES.keys()
    assert not [
        place for place in (*HELP_ON_PAGES.values(), *HELP_TOPICS.values()) if is_dead(DOCS / "index.md", place)
    ]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def test_every_command_that_the_manual_shows_has_those_options():
    group = typer.main.get_command(command_line)
    lines = [
        line for page in ALL_PAGES for line in re.findall(r"(?m)^bcidesk [a-z].*", "".join(blocks(read(page), r"\w*")))
    ]
    assert len(lines) > 50
    for line in lines:
        command, words = group, shlex.split(line, comments=True)[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {name for option in command.params for name in (*option.opts, *option.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known, line


def shortened(arguments):
    """The same command with few trials, and without waiting for the clock."""
    if arguments[:1] == ["run"]:
        return [*arguments, "--fast", "--rate", "128", "--seconds", "20"]
    return [*arguments, "--rate", "128"] if arguments[:2] == ["study", "run"] else arguments


def test_the_tutorials_commands_lead_to_its_table(tmp_path, monkeypatch):
    tutorial, opened = read(DOCS / "tutorial.md"), []
    monkeypatch.chdir(tmp_path)
    # The console's own tests drive the windows.
    monkeypatch.setattr(app, "open_console", lambda replay=None, demo=False, **_: opened.append(replay or demo) or 0)
    monkeypatch.setattr("bcidesk.cli.running.has_display", lambda: True)
    plan = Path("recordings/hands/study.toml")
    for line in "".join(blocks(tutorial, "sh")).splitlines():
        if line == ". .venv/bin/activate":
            continue
        program, *arguments = shlex.split(line.replace("python3 packaging/launch.py", "bcidesk"))
        outcome = bcidesk(*shortened(arguments))
        assert (program, outcome.code) == ("bcidesk", 0), f"{line}\n{outcome.err}"
        if arguments[:2] == ["study", "new"]:
            assert blocks(tutorial, "toml")[0] in read(plan)
            plan.write_text(re.sub(r"(trials|_seconds) = \d+", r"\1 = 2", read(plan)), encoding="utf-8")

    assert opened[:2] == [True, False]
    assert opened[2].is_file()
    with Path(re.search(r"`(\S+/runs\.csv)`", tutorial)[1]).open(encoding="utf-8-sig") as file:
        runs = list(csv.DictReader(file))
    columns, _, *rows = ([cell.strip() for cell in line.split("|")] for line in re.findall(r"(?m)^\|(.*)\|$", tutorial))
    assert set(columns) <= runs[0].keys()
    assert [[run[column] for column in columns[:4]] for run in runs if run["accuracy"]] == [row[:4] for row in rows]
