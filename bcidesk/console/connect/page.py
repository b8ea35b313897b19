"""Choosing a source."""

from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import EmptyState


class ConnectPage(EmptyState):
    def __init__(self, state: ConsoleState) -> None:
        super().__init__("Not connected", "Open a recording from the File menu.")
