"""The Help menu, by keys and clicks."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtTest import QTest

from bcidesk import manual
from tests.console.driving import click, click_entry, type_into


def choose(window, title):
    next(action for action in window.help_menu.actions() if action.text().replace("&", "") == title).trigger()
    return window.help.view


def line_at_top(view):
    lines = (view.cursorForPosition(view.viewport().rect().adjusted(30, y, 0, 0).topLeft()) for y in (2, 14, 30))
    return [cursor.block().text() for cursor in lines]


def test_help_opens_at_the_section_on_the_page_in_view(window):
    window.show_page("Signal")
    view = choose(window, "Help on this page")
    assert view.isVisible()
    assert "Signal" in line_at_top(view)
    assert window.help.topics.currentItem().text() == "Running an experiment"


def test_links_search_and_back_lead_through_the_manual(window):
    view, shown = choose(window, "Tutorial"), window.help
    picture = view.document().resource(QTextDocument.ResourceType.ImageResource, QUrl("images/demo.png"))
    assert picture.width() > 500
    view.anchorClicked.emit(QUrl("studies.md#the-visit"))
    assert "The visit" in line_at_top(view)
    click(shown.back)
    assert view.toPlainText().startswith("Tutorial")
    type_into(shown.search, "TRIGGER boxes")
    click_entry(shown.topics, "Lab equipment: Trigger boxes")
    assert "Trigger boxes" in line_at_top(view)
    QTest.keyClick(shown.search, Qt.Key.Key_Z)
    assert [shown.topics.item(line).text() for line in range(shown.topics.count())] == ["Nothing was found"]


def test_a_missing_page_is_named(window, tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "folder", lambda: tmp_path)
    monkeypatch.setattr(manual, "contents", dict)
    assert "glossary.md is missing" in choose(window, "Glossary").toPlainText()
