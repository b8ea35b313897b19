"""Choosing an LSL stream and its marker streams."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLineEdit, QListWidget, QListWidgetItem

from bcidesk.console.connect.kinds import SourceForm
from bcidesk.console.jobs import JobBar
from bcidesk.console.widgets import Button, Label, Table, column, fields, row
from bcidesk.errors import BcideskError
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.xdf.layout import MARKER_STREAM

NONE_FOUND = "No stream of samples was found. Start the amplifier's LSL app, check the firewall and search again."
IDENTITY = Qt.ItemDataRole.UserRole


class LslForm(SourceForm):
    title = "LSL stream"
    advice = "Start your amplifier's LSL app, then search. Only the streams that you choose are recorded."

    def __init__(self) -> None:
        super().__init__()
        self._found: list[dict[str, Any]] = []
        self.search_button, self.job = Button("Search", self._search), JobBar(expendable=True)
        self.outcome = Label("The network is searched only when you ask.", "muted", wrap=True)
        self.table = Table("Name", "Type", "Channels", "Rate", "Host", "Source id")
        self.name = QLineEdit(placeholderText="search and select one, or type its name")
        self.source_id = QLineEdit(placeholderText="any")
        self.own_markers = QCheckBox("Take the marker streams that belong to this source")
        self.own_markers.setChecked(True)
        self.markers = QListWidget()
        self.markers.setEnabled(False)
        self.markers.setMaximumHeight(90)
        self.markers.setToolTip("Marker streams. Untick the box above to choose among them.")
        self.own_markers.toggled.connect(self.markers.setDisabled)
        self.table.itemSelectionChanged.connect(self._take_selection)
        self.name.textEdited.connect(self.source_id.clear)
        self.job.done.connect(self._list)
        self.job.busy_changed.connect(lambda busy: self.search_button.block("A search is under way." * busy))
        identity = fields({"Stream": self.name, "Source id": self.source_id})
        searching = row(self.search_button, (self.outcome, 1))
        self.setLayout(column(searching, self.job, (self.table, 1), identity, self.own_markers, self.markers))

    def values(self) -> dict[str, Any]:
        if not self.name.text().strip():
            raise BcideskError("Search for streams and select one.")
        markers = None if self.own_markers.isChecked() else self._ticked()
        source_id = self.source_id.text() or None
        return {"source": f"lsl:{self.name.text()}", "source_id": source_id, "marker_streams": markers}

    def load(self, settings: SourceSettings) -> bool:
        if not settings.source.startswith("lsl:"):
            return False
        self.name.setText(settings.source.removeprefix("lsl:"))
        self.source_id.setText(settings.source_id or "")
        self.own_markers.setChecked(settings.marker_streams is None)
        self._offer_markers({}, settings.marker_streams or ())
        return True

    def _search(self) -> None:
        self.job.start("bcidesk.console.connect.search:search")

    def _list(self, streams: list[dict[str, Any]]) -> None:
        self._found = [stream for stream in streams if stream["rate"]]
        self.table.clearSelection()
        self.table.fill(
            (s["name"], s["type"], str(s["channels"]), f"{s['rate']:g} Hz", s["host"], s["source_id"])
            for s in self._found
        )
        self._offer_markers(_marker_streams(streams), self._ticked())
        if len(self._found) == 1:
            self.table.selectRow(0)
        found = f"Found {len(self._found)}. Check the host, and select yours."
        self.outcome.say(*((found, "muted") if self._found else (NONE_FOUND, "warning")))

    def _take_selection(self) -> None:
        if items := self.table.selectedItems():
            stream = self._found[items[0].row()]
            self.name.setText(stream["name"])
            self.source_id.setText(stream["source_id"])

    def _offer_markers(self, found: dict[str, str], ticked: tuple[str, ...]) -> None:
        self.markers.clear()
        for identity, text in ({identity: identity for identity in ticked} | found).items():
            item = QListWidgetItem(text, self.markers)
            item.setData(IDENTITY, identity)
            item.setCheckState(Qt.CheckState.Checked if identity in ticked else Qt.CheckState.Unchecked)

    def _ticked(self) -> tuple[str, ...]:
        items = map(self.markers.item, range(self.markers.count()))
        return tuple(item.data(IDENTITY) for item in items if item.checkState() == Qt.CheckState.Checked)


def _marker_streams(streams: list[dict[str, Any]]) -> dict[str, str]:
    """They are chosen by name, so namesakes share a line."""
    hosts: dict[str, list[str]] = {}
    for stream in streams:
        if not stream["rate"] and stream["name"] != MARKER_STREAM:
            hosts.setdefault(stream["name"], []).append(f"host {stream['host']}, source id {stream['source_id']}")
    return {name: f"{name} ({'; '.join(origins)})" for name, origins in hosts.items()}
