import pytest

from bcidesk import display
from bcidesk.console.app import open_console
from bcidesk.errors import BcideskError


def test_a_missing_xcb_library_is_named_with_its_package_before_qt_can_abort(monkeypatch):
    monkeypatch.delenv("QT_QPA_PLATFORM")
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr(display, "_loads", lambda library: library != "libxcb-cursor.so.0")
    monkeypatch.setattr("bcidesk.console.app.import_qt", lambda: pytest.fail("Qt was loaded"))
    with pytest.raises(BcideskError, match=r"install -y libxcb-cursor0$"):
        open_console()
