"""What a user's hands do. Each insists that the widget can be seen and used."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QLabel, QRadioButton


def button(parent, text):
    found = [each for each in parent.findChildren(QAbstractButton) if each.text() == text and each.isVisible()]
    assert len(found) == 1, f"{len(found)} visible buttons say {text!r}"
    return found[0]


def click(widget, position=None):
    assert widget.isVisible()
    assert widget.isEnabled(), widget.toolTip()
    if position is None:
        ticked = isinstance(widget, QCheckBox | QRadioButton)
        position = QPoint(7, widget.height() // 2) if ticked else widget.rect().center()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=position)


def pick(choice, text):
    """Choose the first option that starts with `text`."""
    assert choice.isVisible()
    assert choice.isEnabled()
    index = choice.findText(text, Qt.MatchFlag.MatchStartsWith)
    assert index >= 0, f"{text!r} is not among {[choice.itemText(i) for i in range(choice.count())]}"
    choice.setCurrentIndex(index)
    choice.activated.emit(index)


def type_into(line, text):
    assert line.isVisible()
    assert line.isEnabled()
    line.selectAll()
    QTest.keyClick(line, Qt.Key.Key_Delete)
    QTest.keyClicks(line, text)


def visible_text(parent):
    return "\n".join(label.text() for label in parent.findChildren(QLabel) if label.isVisible())
