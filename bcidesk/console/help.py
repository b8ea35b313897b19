"""The Help menu's window. It shows the manual that is installed with bcidesk, and needs no network or browser."""

from html import escape
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QKeySequence, QShortcut, QTextDocument
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QTextBrowser, QWidget

from bcidesk import manual
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import Button, column, row

PICTURE_WIDTH = 760
STYLE = f"""
a {{ color: {theme.ACCENT}; text-decoration: none; }}
h2, h3 {{ margin-top: 24px; }}
p, li {{ line-height: 125%; }}
p.picture {{ line-height: 100%; }}
code {{ color: {theme.WARNING}; }}
pre {{ background: {theme.RAISED}; white-space: pre-wrap; }}
pre code {{ color: {theme.TEXT}; }}
a code {{ color: {theme.ACCENT}; }}
table {{ border-collapse: collapse; margin-top: 8px; margin-bottom: 8px; }}
th, td {{ border: 1px solid {theme.LINE}; padding: 5px 8px; }}
th {{ background: {theme.PANEL}; text-align: left; }}
"""


class PageView(QTextBrowser):
    """Qt follows the links and keeps the history. This turns each file into what Qt can show."""

    def __init__(self) -> None:
        super().__init__()
        self.setFont(theme.font(15))
        self.document().setDefaultStyleSheet(STYLE)
        self.document().setDocumentMargin(22)
        self.setOpenLinks(False)
        self.anchorClicked.connect(self.follow)

    def follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        else:
            self.setSource(self.source().resolved(link), QTextDocument.ResourceType.HtmlResource)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        path = Path(self.source().resolved(QUrl(name)).toLocalFile())
        if path.suffix == ".png":
            return self._fitted(QImage(str(path)))
        try:
            text = path.read_text(encoding="utf-8")
        except OSError:
            return f"<p>{escape(str(path))} is missing. Install bcidesk again to get its manual back.</p>"
        return manual.to_html(text) if path.suffix == ".md" else f"<pre>{escape(text)}</pre>"

    def _fitted(self, picture: QImage) -> QImage:
        density = self.devicePixelRatioF()
        width = round(min(picture.width(), PICTURE_WIDTH) * density)
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(density)
        return picture


class HelpWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("bcidesk manual")
        self.view, self.topics = PageView(), QListWidget()
        self.search = QLineEdit(placeholderText="Search the manual (Ctrl+F)", clearButtonEnabled=True)
        self.back, self.forward = Button("← Back", self.view.backward), Button("Forward →", self.view.forward)
        self.topics.setFixedWidth(270)
        self.topics.setWordWrap(True)
        self.topics.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.topics.setStyleSheet("QListWidget::item { padding: 2px 4px; }")
        side = column(row(self.back, self.forward), self.search, (self.topics, 1))
        self.setLayout(row(side, (self.view, 1), margin=8))
        self.resize(1120, min(800, self.screen().availableGeometry().height() - 60))
        self.view.historyChanged.connect(self._show_place)
        self.search.textChanged.connect(self._list_topics)
        self.topics.itemClicked.connect(self._open_topic)
        self.topics.itemActivated.connect(self._open_topic)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Cancel, self, self.close)
        self._list_topics()
        self.view.setFocus()

    def open(self, place: str) -> None:
        """`place` is written as a link in the manual is, such as `studies.md#the-visit`."""
        page, _, anchor = place.partition("#")
        link = QUrl.fromLocalFile(str(manual.folder() / page))
        if anchor:
            link.setFragment(anchor)
        # Shown first, or the anchor is looked for in a page of another width.
        self.show()
        self.raise_()
        self.activateWindow()
        self.view.follow(link)

    def _list_topics(self) -> None:
        self.topics.clear()
        words = self.search.text().strip()
        groups = {"Found": manual.search(words)} if words else manual.contents()
        for heading, topics in groups.items():
            item = QListWidgetItem(heading if topics else "Nothing was found", self.topics)
            item.setFlags(Qt.ItemFlag.NoItemFlags)
            item.setFont(theme.font(14, bold=True))
            for title, place in topics:
                QListWidgetItem(title, self.topics).setData(Qt.ItemDataRole.UserRole, place)
        self._show_place()

    def _open_topic(self, item: QListWidgetItem) -> None:
        if place := item.data(Qt.ItemDataRole.UserRole):
            self.open(place)

    def _show_place(self) -> None:
        self.back.setEnabled(self.view.isBackwardAvailable())
        self.forward.setEnabled(self.view.isForwardAvailable())
        if not self.search.text():
            places = [self.topics.item(line).data(Qt.ItemDataRole.UserRole) for line in range(self.topics.count())]
            page = self.view.source().fileName()
            self.topics.setCurrentRow(places.index(page) if page in places else -1)
