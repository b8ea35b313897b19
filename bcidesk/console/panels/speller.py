"""A speller at work: the text, its speed, how likely each symbol is, and the responses that it goes by."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from bcidesk.console.panels.adaptation.charts import ResponseChart
from bcidesk.console.panels.adaptation.responses import Responses
from bcidesk.console.panels.panel import FeedPanel
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import Label, column, row
from bcidesk.engine.messages import RecordingStarted
from bcidesk.learn.online.selections import SELECTION, Selection, rates
from bcidesk.learn.online.spelling import CALIBRATION, FLASH, FLASH_CLASSES, SPELLER
from bcidesk.learn.results import Logged, Record
from bcidesk.markers import Event

# The P300 is largest over the parietal midline.
ELECTRODES = ("Pz", "CPz", "Cz", "POz", "P3", "P4", "Oz", "O1", "TP9")
_LETTERS_SHOWN = 24
_LEAST_SHOWN = 0.01


class SymbolMap(QWidget):
    """The matrix, each cell as bright as its symbol is likely."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[str] = []
        self.chances: dict[str, float] = {}
        self.setMinimumSize(230, 120)
        self.setAccessibleName("Probability of each symbol")

    def draw(self, rows: list[str], chances: list[float]) -> None:
        self.rows, self.chances = rows, dict(zip("".join(rows), chances, strict=True))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.rows:
            return
        width, height = self.width() / len(self.rows[0]), self.height() / len(self.rows)
        with QPainter(self) as painter:
            painter.setFont(theme.font(max(int(min(height * 0.6, width / 3.8, 17)), 8)))
            for index, (symbol, chance) in enumerate(self.chances.items()):
                line, place = divmod(index, len(self.rows[0]))
                cell, colour = QRectF(place * width, line * height, width - 2, height - 2), QColor(theme.ACCENT)
                colour.setAlphaF(chance**0.6)
                painter.fillRect(cell, QColor(theme.PLOT))
                painter.fillRect(cell, colour)
                shown = chance >= _LEAST_SHOWN
                painter.setPen(QColor(theme.PLOT if chance > 0.55 else theme.TEXT if shown else theme.MUTED))
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, f"{symbol} {chance:.0%}" if shown else symbol)


class SpellerPanel(FeedPanel):
    """For any run that logs selections. The matrix and the averages appear only with flashes."""

    interval = 0.3

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state.feed)
        self.wanted, self.text = Label(role="muted"), Label(role="figure")
        self.figures, self.calibration = Label(wrap=True), Label(role="muted", wrap=True)
        self.symbols = SymbolMap()
        self.chart = ResponseChart("flash", ("Non-target", "Target"), (theme.MUTED, theme.SERIES[1]))
        self.responses = Responses(state.feed, FLASH, FLASH_CLASSES, ELECTRODES)
        for label in (self.wanted, self.text):
            label.setMinimumWidth(40)
        texts = column(self.wanted, self.text, self.figures, self.calibration, None, spacing=4)
        self.setLayout(row((texts, 4), (self.symbols, 4), (self.chart, 4), spacing=14))
        self._forget()
        state.message.connect(self._hear)
        # The feed keeps only seconds, so responses are collected even while the panel is hidden.
        state.feed.changed.connect(self.responses.collect)

    def _forget(self) -> None:
        self._selections: list[Selection] = []
        self._standing: Record = {}
        self._text = ""
        self.responses.clear()
        self.calibration.setText("")

    def _hear(self, message: object) -> None:
        match message:
            case RecordingStarted():
                self._forget()
            case Event():
                self.responses.hear(message)
            case Logged(_, record) if record.get("kind") == SPELLER:
                self._standing, self._text = record, record["text"]
            case Logged(_, record) if record.get("kind") == SELECTION:
                self._selections.append(Selection.of(record))
                self._text = str(record.get("text", record.get("selected") or "–"))
            case Logged(_, record) if record.get("kind") == CALIBRATION:
                self.calibration.say(record["text"], "warning" if record["poor"] else "muted")

    def refresh(self) -> None:
        standing, first = self._standing, max(len(self._text) + 4 - _LETTERS_SHOWN, 0)
        heading = "Calibrating on" if standing.get("calibrating") else "To copy:"
        wanted = standing.get("wanted", "")[first : first + _LETTERS_SHOWN]
        self.wanted.setText(f"{heading} {wanted}" if wanted else "Written" if standing else "Selected")
        self.text.setText(self._text[first:])
        facts = rates(self._selections).facts("Characters" if standing else "Selections")
        simulated = ["Simulated"] if facts and self.feed.info and self.feed.info.simulated else []
        self.figures.setText("\n".join([*(f"{name}: {value}" for name, value in facts.items()), *simulated]))
        for part in (self.symbols, self.chart):
            part.setVisible(bool(standing))
        if standing:
            self.symbols.draw(standing["rows"], standing["probabilities"])
            self.chart.draw(self.responses)
