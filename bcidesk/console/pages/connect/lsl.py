"""Choosing an LSL stream, its marker streams and further streams to record."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QListWidget, QListWidgetItem, QSizePolicy, QWidget

from bcidesk.console.jobs import JobBar
from bcidesk.console.pages.connect.kinds import SourceForm
from bcidesk.console.toolkit.widgets import Button, Label, TextTable, column, fields, row
from bcidesk.errors import BcideskError
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.interpretation.markers import is_marker_type
from bcidesk.storage.interpretation.writers import OPENVIBE_ID
from bcidesk.storage.xdf.layout import DECODER_STREAM, MARKER_STREAM

NONE_FOUND = "No stream of samples was found. Start the amplifier's LSL app, check the firewall and search again."
SEARCH = "bcidesk.console.pages.connect.work:search"
SEARCHING = "A search is under way."
IDENTITY = Qt.ItemDataRole.UserRole


class StreamTicks(QListWidget):
    """Streams are chosen by name, so namesakes share a line."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(58)

    def offer(self, streams: list[dict[str, Any]], ticked: tuple[str, ...]) -> None:
        """What is ticked stays on the list, found or not."""
        found: dict[str, list[str]] = {}
        for stream in streams:
            rate = f"{stream['rate']:g} Hz, " if stream["rate"] else ""
            found.setdefault(stream["name"], []).append(f"{stream['type']}, {rate}host {stream['host']}")
        self.clear()
        for name in dict.fromkeys([*ticked, *found]):
            item = QListWidgetItem(f"{name} ({'; '.join(found[name])})" if name in found else name, self)
            item.setData(IDENTITY, name)
            item.setCheckState(Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked)

    def ticked(self) -> tuple[str, ...]:
        items = map(self.item, range(self.count()))
        return tuple(item.data(IDENTITY) for item in items if item.checkState() == Qt.CheckState.Checked)


class FurtherStreams(QWidget):
    """Eye trackers, ECG or a second amplifier, to be recorded beside any source."""

    def __init__(self) -> None:
        super().__init__()
        self._found: list[dict[str, Any]] = []
        self._source = ""
        self.ticks, self.job, self.outcome = StreamTicks(), JobBar(expendable=True), Label(role="muted", wrap=True)
        self.search_button = Button("Find streams", lambda: self.job.start(SEARCH))
        self.job.done.connect(self.offer)
        self.job.busy_changed.connect(lambda busy: self.search_button.block(SEARCHING if busy else ""))
        heading = row(Label("Also record", "heading"), (self.outcome, 1), self.search_button)
        self.setLayout(column(heading, self.job, self.ticks, spacing=4))

    def load(self, names: tuple[str, ...]) -> None:
        streams = [s for s in self._found if s["name"] not in (self._source, MARKER_STREAM, DECODER_STREAM)]
        self.ticks.offer(streams, tuple(name for name in names if name != self._source))
        self.ticks.setVisible(bool(self.ticks.count()))
        self.outcome.setText("Other LSL streams, such as an eye tracker. Each is recorded whole.")

    def offer(self, streams: list[dict[str, Any]]) -> None:
        self._found = streams
        self.load(self.ticks.ticked())
        if not self.ticks.count():
            self.outcome.setText("No other LSL stream was found.")

    def leave_out(self, source: str) -> None:
        self._source = source
        self.load(self.ticks.ticked())


class LslForm(SourceForm):
    title = "LSL stream"
    advice = "Start your amplifier's LSL app, then search. Only the streams that you choose are recorded."
    listed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._found: list[dict[str, Any]] = []
        self.search_button, self.job = Button("Search", self._search), JobBar(expendable=True)
        self.outcome = Label("The network is searched only when you ask.", "muted", wrap=True)
        self.table = TextTable("Name", "Type", "Channels", "Rate", "Host", "Source id")
        self.table.setMinimumHeight(80)
        self.table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.name = QLineEdit(placeholderText="search and select one, or type its name")
        self.source_id = QLineEdit(placeholderText="any")
        self.own_markers = QCheckBox("Take the marker streams that belong to this source")
        self.own_markers.setChecked(True)
        self.markers = StreamTicks()
        self.markers.setEnabled(False)
        self.markers.setToolTip("Marker streams. Untick the box above to choose among them.")
        self.own_markers.toggled.connect(self.markers.setDisabled)
        self.table.itemSelectionChanged.connect(self._take_selection)
        self.name.textEdited.connect(self.source_id.clear)
        self.job.done.connect(self._list)
        self.job.busy_changed.connect(lambda busy: self.search_button.block(SEARCHING if busy else ""))
        identity = fields({"Stream": self.name, "Source id": self.source_id})
        searching = row(self.search_button, (self.outcome, 1))
        self.setLayout(column(searching, self.job, (self.table, 1), identity, self.own_markers, self.markers))

    def values(self) -> dict[str, Any]:
        if not self.name.text().strip():
            raise BcideskError("Search for streams and select one.")
        markers = None if self.own_markers.isChecked() else self.markers.ticked()
        source_id = self.source_id.text() or None
        return {"source": f"lsl:{self.name.text()}", "source_id": source_id, "marker_streams": markers}

    def load(self, settings: SourceSettings) -> bool:
        if not settings.source.startswith("lsl:"):
            return False
        self.name.setText(settings.source.removeprefix("lsl:"))
        self.source_id.setText(settings.source_id or "")
        self.own_markers.setChecked(settings.marker_streams is None)
        self.markers.offer([], settings.marker_streams or ())
        return True

    def _search(self) -> None:
        self.job.start(SEARCH)

    def _list(self, streams: list[dict[str, Any]]) -> None:
        self._found = [stream for stream in streams if not _holds_markers(stream)]
        self.table.clearSelection()
        self.table.fill(
            (s["name"], s["type"], str(s["channels"]), f"{s['rate']:g} Hz", s["host"], s["source_id"])
            for s in self._found
        )
        markers = [stream for stream in streams if _holds_markers(stream) and stream["name"] != MARKER_STREAM]
        self.markers.offer(markers, self.markers.ticked())
        self.listed.emit(streams)
        if len(self._found) == 1:
            self.table.selectRow(0)
        found = f"Found {len(self._found)}. Check the host, and select yours."
        self.outcome.say(*((found, "muted") if self._found else (NONE_FOUND, "warning")))

    def _take_selection(self) -> None:
        if items := self.table.selectedItems():
            stream = self._found[items[0].row()]
            self.name.setText(stream["name"])
            # OpenViBE has another id at each start, so a profile must not hold on to it.
            alone = sum(other["name"] == stream["name"] for other in self._found) == 1
            self.source_id.setText("" if alone and OPENVIBE_ID.fullmatch(stream["source_id"]) else stream["source_id"])


def _holds_markers(stream: dict[str, Any]) -> bool:
    return not stream["rate"] or is_marker_type(stream["type"])
