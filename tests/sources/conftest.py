import pytest

from bcidesk.clock import LslClock
from bcidesk.sources.factory import open_source
from bcidesk.sources.settings import SourceSettings


@pytest.fixture
def connect():
    """Opens sources, and closes them after the test."""
    opened = []

    def open_one(source, **settings):
        opened.append(open_source(SourceSettings(source=source, **settings), LslClock()))
        return opened[-1]

    yield open_one
    for source in opened:
        source.close()
