"""Leaving the keyboard with the subject's window while the console is used with the mouse."""

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtWidgets import QApplication, QComboBox, QListWidget, QWidget

_NO_FOCUS = Qt.WindowType.WindowDoesNotAcceptFocus
_WATCH_MILLISECONDS = 10


class KeyboardGuard(QObject):
    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        self._widget = widget
        self._menus = QTimer(self, interval=_WATCH_MILLISECONDS)
        self._menus.timeout.connect(_close_menu)

    def refuse_focus(self, refusing: bool) -> None:
        # Changing the widget's own flags would close and reopen the window.
        if refusing != refuses_focus(self._widget) and (handle := self._widget.window().windowHandle()):
            handle.setFlag(_NO_FOCUS, refusing)
            (self._menus.start if refusing else self._menus.stop)()


def refuses_focus(widget: QWidget) -> bool:
    handle = widget.window().windowHandle()
    return handle is not None and bool(handle.flags() & _NO_FOCUS)


class InlineList(QListWidget):
    """A drop-down list that is drawn inside the window, and so grabs no key. It goes when the pointer leaves."""

    def __init__(self, choice: QComboBox) -> None:
        super().__init__(window := choice.window())
        self._choice = choice
        self.addItems([choice.itemText(index) for index in range(choice.count())])
        self.setCurrentRow(choice.currentIndex())
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.itemClicked.connect(self._choose)
        width = max(choice.width(), self.sizeHintForColumn(0) + 8)
        height = min(self.sizeHintForRow(0) * self.count() + 8, window.height())
        corner = choice.mapTo(window, QPoint())
        self.setGeometry(
            min(corner.x(), window.width() - width), min(corner.y(), window.height() - height), width, height
        )
        self.show()

    def leaveEvent(self, event: QEvent) -> None:
        self.deleteLater()

    def _choose(self) -> None:
        self._choice.setCurrentIndex(self.currentRow())
        self._choice.activated.emit(self.currentRow())
        self.deleteLater()


def _close_menu() -> None:
    """On X11 an open menu grabs every key, and the window that has the focus is not told."""
    if (menu := QApplication.activePopupWidget()) is not None:
        menu.close()
