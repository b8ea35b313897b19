"""The manual's Markdown pages: where they are installed, their sections, and how to find one."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

CONTENTS = "index.md"
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


class Topic(NamedTuple):
    title: str
    place: str


class PageSection(NamedTuple):
    title: str
    anchor: str
    text: str


def folder() -> Path:
    """A wheel and the bundle have the pages inside the package, and a checkout has them beside it."""
    package = Path(__file__).parent
    return package / "docs" if (package / "docs").is_dir() else package.parent / "docs"


def sections(page: str) -> list[PageSection]:
    """Anchors are made as GitHub makes them, so that one link works there and in the Help window."""
    tokens, lines = _MARKDOWN.parse(page), page.splitlines()
    headings = [token for before, token in pairwise(tokens) if before.type == "heading_open"]
    starts = [heading.map[0] for heading in headings if heading.map] + [len(lines)]
    found, seen = [], Counter[str]()
    for heading, start, stop in zip(headings, starts, starts[1:], strict=False):
        title = _plain(heading.children or [])
        name = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
        found.append(PageSection(title, f"{name}-{seen[name]}" if seen[name] else name, "\n".join(lines[start:stop])))
        seen[name] += 1
    return found


def links(text: str) -> list[Topic]:
    """Every link and picture."""
    inline = [child for token in _MARKDOWN.parse(text) for child in token.children or []]
    found = []
    for start, token in enumerate(inline):
        if token.type == "image":
            found.append(Topic(token.content, str(token.attrs["src"])))
        elif token.type == "link_open":
            stop = next(place for place in range(start, len(inline)) if inline[place].type == "link_close")
            found.append(Topic(_plain(inline[start:stop]), str(token.attrs["href"])))
    return found


def to_html(page: str) -> str:
    anchors = (section.anchor for section in sections(page))
    # Qt would show the last line break of a block of code as an empty line.
    html = _MARKDOWN.render(page).replace("\n</code></pre>", "</code></pre>")
    html = html.replace("<p><img ", '<p class="picture"><img ')
    return re.sub(r"(<h\d>)(.*?)(</h\d>)", lambda tag: f'{tag[1]}<a name="{next(anchors)}"></a>{tag[2]}{tag[3]}', html)


def contents() -> dict[str, list[Topic]]:
    """The pages, under the headings that they have on the contents page."""
    return {part.title: links(part.text) for part in _pages().get(CONTENTS, [])[1:]}


def search(words: str) -> list[Topic]:
    """The sections that hold all the words: first those that have them in the title, then by how often."""
    wanted, ranks = words.casefold().split(), {}
    for page, parts in _pages().items():
        for part in parts:
            uses = min((part.text.casefold().count(word) for word in wanted), default=0)
            if uses and page != CONTENTS:
                title = part.title if part is parts[0] else f"{parts[0].title}: {part.title}"
                ranks[Topic(title, f"{page}#{part.anchor}")] = sum(word in title.casefold() for word in wanted), uses
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


@cache
def _pages() -> dict[str, list[PageSection]]:
    return {path.name: sections(path.read_text(encoding="utf-8")) for path in sorted(folder().glob("*.md"))}


def _plain(tokens: Sequence[Token]) -> str:
    return "".join(token.content for token in tokens)
