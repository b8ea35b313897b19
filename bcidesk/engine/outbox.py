"""Sends messages to a window without ever making the engine wait for it."""

import queue
import threading
import time
from collections import deque
from typing import Any

from bcidesk.dsp.stream import Chunk
from bcidesk.engine.messages import Message, Progress, Status
from bcidesk.learn.results import Evidence, Output

# While a window is frozen, what only refreshes its picture is dropped beyond this backlog.
_BACKLOG_BYTES = 16_000_000
_SMALL_MESSAGE_BYTES = 1000


class Outbox:
    """A thread sends what has gathered as one list. With a `pause` between sends, a window wakes once a frame."""

    def __init__(self, connection: Any, pause: float = 0.0) -> None:
        self._connection = connection
        self._pause = pause
        self._waiting: deque[Message] = deque()
        self._backlog = 0
        # Waiting on a queue costs a fraction of what waiting on an Event does.
        self._wake: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=self._send_forever, name="outbox", daemon=True)
        self._thread.start()

    def put(self, message: Message) -> None:
        if self._closing:
            return
        if isinstance(message, Chunk | Output | Evidence | Status | Progress):
            if self._backlog > _BACKLOG_BYTES:
                return
            self._backlog += message.samples.nbytes if isinstance(message, Chunk) else _SMALL_MESSAGE_BYTES
        self._waiting.append(message)

    def flush(self) -> None:
        """Called when the engine has nothing more urgent to do."""
        if self._waiting and self._wake.empty():
            self._wake.put(None)

    def close(self, patience: float = 0.0) -> None:
        self._closing = True
        self._wake.put(None)
        self._thread.join(patience)

    def _send_forever(self) -> None:
        try:
            while not self._closing or self._waiting:
                if not self._closing:
                    self._wake.get()
                self._backlog = 0
                if batch := [self._waiting.popleft() for _ in range(len(self._waiting))]:
                    self._connection.send(_joined(batch))
                time.sleep(self._pause)
        except OSError:
            self._closing = True
        finally:
            self._connection.close()


def _joined(batch: list[Message]) -> list[Message]:
    """Neighbouring chunks become one."""
    joined: list[Message] = []
    chunks: list[Chunk] = []
    for message in batch:
        if isinstance(message, Chunk):
            chunks.append(message)
            continue
        joined += [Chunk.join(chunks), message] if chunks else [message]
        chunks = []
    return [*joined, Chunk.join(chunks)] if chunks else joined
