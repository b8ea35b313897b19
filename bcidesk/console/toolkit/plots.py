"""pyqtgraph in the console's style. It is slow to import, so the first page does without this module."""

import html

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QPen

from bcidesk.console.toolkit import theme


def make_pen(colour: str, width: float = 1, dashed: bool = False) -> QPen:
    """pyqtgraph counts a line's width in device pixels, which would make it faint on a high-density screen."""
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    pen: QPen = pg.mkPen(colour, width=width * QGuiApplication.primaryScreen().devicePixelRatio(), style=style)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    return pen


def make_plot(bottom: str, left: str) -> pg.PlotWidget:
    """A plot that the mouse leaves alone. Both captions should carry their unit, as in `Time (s)`."""
    plot = pg.PlotWidget(background=theme.PLOT, enableMenu=False)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    plot.getPlotItem().setContentsMargins(2, 8, 10, 2)
    for side, caption in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen(theme.LINE)
        axis.setTextPen(theme.MUTED)
        axis.setTickFont(theme.font(12))
        axis.setLabel(html.escape(caption), **{"color": theme.MUTED, "font-size": "12px"})
    return plot
