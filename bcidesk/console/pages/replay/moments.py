"""What happened when: a recording's markers, gaps and notes, sorted into the timeline's lanes."""

from typing import NamedTuple

from bcidesk.console.toolkit import theme
from bcidesk.markers import GAP, PAUSE, RESUME, UNKNOWN, Event
from bcidesk.storage.recording import Recording

LANES = BLOCKS, CUES, RATINGS, NOTES, OTHERS = "Blocks", "Cues", "Ratings", "Gaps, notes", "Other"
BLOCK_COLOURS = {"block/loc": theme.SERIES[1], "block/practice": theme.MUTED, "eyes/closed": theme.SERIES[5]}
OTHER_COLOURS = {"feedback/error": theme.BAD, "feedback/correct": theme.GOOD}


class Moment(NamedTuple):
    """`stop` equals `time` for what has no duration."""

    time: float
    stop: float
    label: str
    lane: str
    colour: str


def clock_text(seconds: float) -> str:
    """`12:03.5`."""
    minutes, tenths = divmod(round(abs(seconds) * 10), 600)
    return f"{'−' if seconds < -0.05 else ''}{minutes}:{tenths / 10:04.1f}"


def class_order(recording: Recording) -> tuple[str, ...]:
    """The model's classes first, so that a cue has the colour of its output."""
    decided = next((tuple(d.probabilities) for d in recording.decisions() if d.probabilities), ())
    cued = sorted({event.value for event in recording.events if event.kind == "cue"} - {UNKNOWN})
    return tuple(dict.fromkeys([*decided, *cued]))


def find_moments(recording: Recording) -> list[Moment]:
    """In order of time. The marks are left out, as they can change."""
    classes, events = class_order(recording), [event for event in recording.events if not _is_mark(event, recording)]
    found = [Moment(event.time, event.time, event.label, *_place(event, classes)) for event in events]
    for kinds, closing in ((("block",), "block/end"), (("eyes",), ""), ((PAUSE, RESUME), RESUME)):
        edges = [index for index, event in enumerate(events) if event.kind in kinds]
        for index, stop in zip(edges, [*(events[i].time for i in edges[1:]), recording.end], strict=False):
            if found[index].label != closing:
                found[index] = found[index]._replace(stop=stop)
    found += [Moment(a, max(a, b), f"gap of {b - a:.2f} s", NOTES, theme.BAD) for a, b in recording.gaps]
    for kind, colour in (("note", theme.WARNING), ("alarm", theme.BAD)):
        said = (entry for entry in recording.log(kind) if entry.record.get("text"))
        found += [Moment(entry.time, entry.time, f"{kind}: {entry.record['text']}", NOTES, colour) for entry in said]
    return sorted(found, key=lambda moment: moment.time)


def _is_mark(event: Event, recording: Recording) -> bool:
    return event.kind == "bad-span" or (event.kind == "channel" and event.time == recording.start)


def _place(event: Event, classes: tuple[str, ...]) -> tuple[str, str]:
    if event.kind in ("block", "eyes"):
        return BLOCKS, theme.LINE if event.value == "end" else BLOCK_COLOURS.get(event.label, theme.ACCENT)
    if event.kind == "cue":
        return CUES, theme.class_colour(event.value, classes)
    if event.kind == "rating":
        return RATINGS, theme.SERIES[2]
    if event.label in (GAP, PAUSE, RESUME):
        return NOTES, theme.BAD if event.label == GAP else theme.MUTED
    return OTHERS, OTHER_COLOURS.get(event.label, theme.DISABLED)
