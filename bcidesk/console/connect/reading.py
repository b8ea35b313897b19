"""How the connected source was interpreted."""

from collections import defaultdict

from bcidesk.console.widgets import Card, Label, column, name_fields, scrolled
from bcidesk.dsp.channels import NO_UNIT
from bcidesk.dsp.stream import StreamInfo
from bcidesk.storage.text import some_of

_TYPE_NAMES = {"ecog": "ECoG", "reference": "reference", "trigger": "trigger", "misc": "other"}
_NAMES_LISTED = 40


class ReadingCard(Card):
    def __init__(self, title: str = "") -> None:
        self.doubts, self.channels = Label(role="warning", wrap=True), Label(wrap=True)
        self.notes = Label(role="muted", wrap=True)
        advice = Label("The cap, roles and unit that you give overrule all of this.", "muted", wrap=True)
        super().__init__(title, (scrolled(column(self.doubts, self.channels, self.notes, advice, None, spacing=14)), 1))

    def describe(self, info: StreamInfo | None) -> None:
        if info is None:
            return
        groups = defaultdict(list)
        for channel in sorted(info.channels, key=lambda channel: channel.type != "eeg"):
            unit = "" if channel.unit == NO_UNIT or channel.type == "misc" else f" in {channel.unit}"
            groups[_TYPE_NAMES.get(channel.type, channel.type.upper()) + unit].append(channel.name)
        self.channels.say("\n".join(f"{len(n)} {kind}: {some_of(n, _NAMES_LISTED)}" for kind, n in groups.items()))
        self.doubts.say(name_fields("\n".join(info.doubts)))
        self.notes.say(name_fields("\n".join(note for note in info.notes if note not in info.doubts)))
