"""The sortable table of trials, or of any other events. Choosing a row goes there."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QTableView, QWidget

from bcidesk.console.pages.replay.moments import Moment, clock_text
from bcidesk.console.pages.replay.player import RecordingPlayer
from bcidesk.console.panels.decisions import VERDICTS
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import Choice, Label, column, row, spoken, tooltip
from bcidesk.learn.results import Decision

ROLE = Qt.ItemDataRole
Index = QModelIndex | QPersistentModelIndex
TRIALS, ALL = "Trials", "All events"
NO_EVENTS = "This recording has no markers."
NO_TRIALS = "None of these markers is a cue. Say which are under “Import settings…”."


class Cell(NamedTuple):
    text: str
    order: Any
    colour: str = theme.TEXT
    tip: str = ""


class Rows(QAbstractTableModel):
    """The second cell of a row is ordered by the event's time."""

    def __init__(self) -> None:
        super().__init__()
        self.headings: list[str] = []
        self.rows: list[list[Cell]] = []

    def fill(self, headings: list[str], rows: list[list[Cell]]) -> None:
        self.beginResetModel()
        self.headings, self.rows = headings, rows
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = ROLE.DisplayRole) -> str | None:
        return self.headings[section] if role == ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal else None

    def data(self, index: Index, role: int = ROLE.DisplayRole) -> Any:
        cell = self.rows[index.row()][index.column()]
        if role == ROLE.ToolTipRole:
            return tooltip(cell.tip or cell.text)
        return cell.text if role == ROLE.DisplayRole else QColor(cell.colour) if role == ROLE.ForegroundRole else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.headings):
            downwards = order == Qt.SortOrder.DescendingOrder
            self.fill(self.headings, sorted(self.rows, key=lambda cells: cells[column].order, reverse=downwards))


class TrialTable(QWidget):
    def __init__(self, player: RecordingPlayer) -> None:
        super().__init__()
        self._player = player
        self._moments: Sequence[Moment] = ()
        self._start = 0.0
        self.listed, self.count, self.advice = Choice(), Label(role="muted"), Label(role="warning", wrap=True)
        self.rows, self.view = Rows(), QTableView(wordWrap=False, sortingEnabled=True)
        self.view.setTabKeyNavigation(False)
        self.view.setModel(self.rows)
        self.view.setFont(theme.font(13))
        self.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.view.verticalHeader().hide()
        self.view.verticalHeader().setDefaultSectionSize(22)
        header = self.view.horizontalHeader()
        header.setStretchLastSection(True)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.view.selectionModel().selectionChanged.connect(self._jump)
        self.view.clicked.connect(self._jump)
        self.listed.currentIndexChanged.connect(self.relist)
        self.setLayout(column(row((self.listed.shrinkable(), 1), self.count), self.advice, (self.view, 1), spacing=6))

    def show_moments(self, moments: Sequence[Moment], start: float) -> None:
        self._moments, self._start = moments, start
        lanes = {moment.lane: moment.lane for moment in moments}
        self.listed.offer({TRIALS: TRIALS, ALL: ALL} | lanes)
        self.listed.choose(TRIALS if self._trials() else ALL)
        self.relist()

    def relist(self) -> None:
        player, listed, trials = self._player, self.listed.value(), self._trials()
        moments = trials if listed == TRIALS else [m for m in self._moments if listed in (ALL, m.lane)]
        named = {"Live": player.original.decisions, "Other": player.other.decisions}
        decided = {name: {d.time: d for d in made} for name, made in named.items() if made and listed == TRIALS}
        rows = [
            [*self._describe(number, moment), *(_verdict(made.get(moment.time)) for made in decided.values())]
            for number, moment in enumerate(moments, 1)
        ]
        self.rows.fill(["No.", "Time", "Event", *decided], rows)
        self.view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        for place, width in enumerate((50, 60, 80, 60, 50)):
            self.view.setColumnWidth(place, width)
        self.count.setText(f"{len(rows):,}")
        unmapped = not trials and player.recording is not None and not player.recording.header.get("paradigm")
        self.advice.say(NO_EVENTS if not self._moments else NO_TRIALS if unmapped else "")

    def _trials(self) -> list[Moment]:
        """Cues and presses, and whatever else a model decided on."""
        decisions = (*self._player.original.decisions, *self._player.other.decisions)
        decided = {decision.time for decision in decisions}
        trials = [m for m in self._moments if m.label.startswith(("cue/", "key/left", "key/right"))]
        decided -= {moment.time for moment in trials}
        return sorted(trials + [m for m in self._moments if m.time in decided and m.label.startswith("feedback/")])

    def _describe(self, number: int, moment: Moment) -> list[Cell]:
        text = spoken(moment.label.removeprefix("cue/")) if moment.label.startswith("cue/") else moment.label
        when = Cell(clock_text(moment.time - self._start), moment.time)
        return [Cell(str(number), number, theme.MUTED), when, Cell(text, text)]

    def _jump(self) -> None:
        for index in self.view.selectionModel().selectedRows():
            self._player.visit(self.rows.rows[index.row()][1].order)


def _verdict(decision: Decision | None) -> Cell:
    """Ordered by the probability that the cued class got, so that the worst mistakes come first."""
    if decision is None or decision.predicted is None:
        return Cell("dropped", 2, theme.MUTED, f"Dropped because {decision.problem}") if decision else Cell("", 3)
    sign, colour = VERDICTS[decision.correct]
    name, share = spoken(decision.predicted), f"{decision.probability:.0%}"
    order = decision.probabilities.get(decision.label or decision.predicted, 0)
    return Cell(f"{sign or f'{name} '}{share}", order, colour, f"Decided {name}, with a probability of {share}")
