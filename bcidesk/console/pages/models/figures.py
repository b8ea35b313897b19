"""The pictures on a model's card."""

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QHeaderView, QWidget

from bcidesk.arrays import Array, Floats
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.plots import make_plot
from bcidesk.console.toolkit.scalp_map import ScalpMap
from bcidesk.console.toolkit.widgets import CardFrame, Choice, Label, TextTable, row, spoken
from bcidesk.learn.assessment.metrics import roc
from bcidesk.learn.maps import MOST_MAPS
from bcidesk.learn.model import Model

_MAPS_IN_A_ROW = 3
_VALIDATION_KEYS = ("label", "probability", "probabilities")
_MEANINGS = {
    "patterns": "Where each source that the model uses shows on the scalp. Signs are arbitrary.",
    "filters": "The weight of each electrode. Filters also cancel noise, so they do not show where a source is.",
}


def fitted_table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> TextTable:
    """Just tall enough for its rows."""
    table = TextTable(*headings)
    table.fill(rows)
    table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.setFixedHeight(table.horizontalHeader().sizeHint().height() + table.verticalHeader().length() + 16)
    return table


def confusion_table(classes: tuple[str, ...], confusion: list[list[int]]) -> TextTable:
    names = [spoken(name) for name in classes]
    rows = [(name, *map(str, counts)) for name, counts in zip(names, confusion, strict=False)]
    table = fitted_table(("True \\ decided", *names), rows)
    for index in range(len(rows)):
        table.tint(index, index + 1, theme.GOOD)
    return table


def _held_out(model: Model) -> dict[int, tuple[Array, Floats]]:
    """For the last of two classes, or each of more: which validation trials were of it, and their probabilities."""
    labels, last, each = (model.extras.get(f"validation_{key}", np.zeros(0)) for key in _VALIDATION_KEYS)
    columns = dict(enumerate(each.T[: len(model.classes)])) if each.ndim == 2 else {1: last}
    usable = {k: values for k, values in columns.items() if values.ndim == 1 and values.shape == labels.shape}
    return {k: (labels == k, values) for k, values in usable.items() if 0 < np.sum(labels == k) < len(labels)}


def roc_card(model: Model) -> CardFrame | None:
    if not (curves := _held_out(model)):
        return None
    plot = make_plot("False alarms (%)", "Hits (%)")
    plot.addLegend(offset=(-2, -2), verSpacing=-8, labelTextColor=theme.TEXT)
    plot.plot([0, 100], [0, 100], pen=pg.mkPen(theme.MUTED, style=Qt.PenStyle.DashLine))
    for index, outcomes in curves.items():
        name = model.classes[index]
        pen, legend = pg.mkPen(theme.class_colour(name, model.classes), width=2), html.escape(spoken(name)[:16])
        plot.plot(*(100 * rates for rates in roc(*outcomes)), pen=pen, name=legend, antialias=True)
    plot.setFixedSize(270, 205)
    return CardFrame("ROC", plot, None)


class MapsCard(CardFrame):
    def __init__(self, model: Model) -> None:
        super().__init__("")
        self._channels = model.signal.channels
        self._values = {kind: _maps(model, kind) for kind in _MEANINGS}
        self.kind = Choice({kind.capitalize(): kind for kind in _MEANINGS})
        self._meaning = Label(role="muted", wrap=True)
        self.maps = [ScalpMap() for _ in range(min(map(len, self._values.values())))]
        grid = QGridLayout()
        for index, head in enumerate(self.maps):
            head.set_channels(self._channels)
            head.setFixedHeight(175)
            grid.addWidget(head, *divmod(index, _MAPS_IN_A_ROW))
        self.body.addLayout(row(Label("What it listens to", "heading"), self.kind, (self._meaning, 1)))
        self.body.addLayout(grid)
        self.kind.currentIndexChanged.connect(self._draw)
        self._draw()

    def _draw(self) -> None:
        kind = self.kind.value()
        self._meaning.setText(_MEANINGS[kind] if self.maps else "This model has no maps.")
        self.kind.setEnabled(bool(self.maps))
        for head, values in zip(self.maps, self._values[kind], strict=False):
            if len(head.placed) < len(self._channels):
                strongest = [self._channels[index] for index in np.argsort(-np.abs(values))[:3]]
                self._meaning.setText(f"Not every channel has a place. Strongest: {', '.join(strongest)}.")
            head.set_values(values / (np.abs(values).max() or 1), "a.u.", signed=True)


def _maps(model: Model, kind: str) -> Floats:
    """A stranger's model may hold anything under that name."""
    values = model.extras.get(kind, np.zeros(0))
    return values[:MOST_MAPS] if values.shape[1:] == (len(model.signal.channels),) else np.zeros(0)


def figure(value: str, caption: str) -> QWidget:
    card = CardFrame("", Label(value, "figure"), Label(caption, "muted", wrap=True), None)
    card.body.setSpacing(0)
    return card
