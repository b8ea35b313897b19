"""The parent's handle on an engine process."""

import time
from contextlib import suppress
from typing import Any

from bcidesk import processes
from bcidesk.engine.messages import Closed, Command, Message, Shutdown
from bcidesk.sources.settings import SourceSettings

_CLOSING_PATIENCE = 20.0
_DIED = "The engine ended unexpectedly. A recording that was running is readable up to its last second."


class EngineClient:
    """Starts the engine and returns at once. With `hold`, the source is first read when a recording starts."""

    def __init__(self, source: SourceSettings, publish: bool = False, hold: bool = False) -> None:
        commands, self._commands = processes.pipe()
        self._messages, messages = processes.pipe()
        self.process = processes.spawn("bcidesk-engine", _main, commands, messages, source, publish, hold)
        commands.close()
        messages.close()
        self.closed = False

    def send(self, command: Command) -> None:
        # `receive` reports a dead engine.
        with suppress(OSError):
            self._commands.send(command)

    def receive(self, timeout: float = 0.0) -> list[Message]:
        """What the engine has said, waiting at most `timeout` for it. Its last message ever is `Closed`."""
        received: list[Message] = []
        try:
            while not self.closed and len(received) < 2000 and self._messages.poll(0 if received else timeout):
                received += self._messages.recv()
                self.closed = isinstance(received[-1], Closed)
        except InterruptedError:
            # Windows breaks off the wait for Ctrl+C, which says nothing about the engine.
            pass
        except (EOFError, OSError):
            self.closed = True
            received.append(Closed(_DIED))
        return received

    def close(self) -> list[Message]:
        """Ends any recording cleanly, and returns the messages not yet received."""
        self.send(Shutdown())
        deadline, last = time.monotonic() + _CLOSING_PATIENCE, []
        while not self.closed and time.monotonic() < deadline:
            last += self.receive(0.1)
        self.closed = True
        processes.reap(self.process, 3.0)
        self._commands.close()
        self._messages.close()
        return last


def _main(*arguments: Any) -> None:
    processes.leave_interrupts_to_parent()
    # Imported here, so that only the engine's process pays for scipy.
    from bcidesk.engine.server import serve

    serve(*arguments)
