"""The interface that every paradigm implements, the built-in ones like anybody's."""

from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from bcidesk.engine.messages import Command, Log, Mark, ModelInfo
from bcidesk.learn.results import Decision, Output

if TYPE_CHECKING:
    from bcidesk.stage.canvas import Canvas

# What is on the screen, as JSON values. It is recorded, so replay can draw it again.
Scene = dict[str, Any]
# A script yields once for each frame.
Script = Generator[None, None, None]

DECISION_PATIENCE = 2.0


class Settings(BaseModel):
    """A paradigm's settings. The console's form, `--set`, presets and the recording's header all come from these."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Key(NamedTuple):
    """A press of "left", "right", "space" or another key by its pygame name, or a "click" at a canvas `position`."""

    name: str
    time: float
    position: tuple[float, float] | None = None


class Player:
    """The simulated subject's eyes and hands. It sees the scene and nothing else."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng([seed, 1])
        self.presses: list[Key] = []
        self.intentions: list[tuple[float, str]] = []

    def watch(self, scene: Scene, time: float) -> None:
        """Called for each frame. Instructions are dismissed without the player's help."""

    def press(self, name: str, time: float) -> None:
        self.presses.append(Key(name, time))

    def intend(self, label: str, time: float) -> None:
        """Tell the simulated brain, never the decoder, what will happen at `time`."""
        self.intentions.append((time, label))


S = TypeVar("S", bound=Settings)


class Paradigm(Generic[S]):
    """A state machine of time, keys and decisions, written as the generator `script`, and a view, `draw`.

    The script says what is on the screen with `show`, and `draw` sees only that scene.
    """

    title: ClassVar[str]
    summary: ClassVar[str]
    settings_type: ClassVar[type[Settings]] = Settings

    def __init__(self, settings: S, seed: int, model: ModelInfo | None) -> None:
        """Raises BcideskError if the settings and the model do not go together."""
        self.settings = settings
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.model = model
        # Seconds since the start, without pauses, and the length of the last frame.
        self.now = 0.0
        self.elapsed = 0.0
        # What has arrived since the last frame, and the latest continuous output unless it is stale.
        self.keys: list[Key] = []
        self.decisions: list[Decision] = []
        self.output: Output | None = None
        self.last_decision: Decision | None = None
        self.scene: Scene = {}
        self.progress: tuple[float, str, dict[str, str]] = (0.0, "", {})
        self.outbox: list[Command] = []
        self.sounds: list[tuple[float, float]] = []
        self.marked_at: dict[str, float] = {}

    @classmethod
    def default_model(cls, settings: S) -> str | None:
        """The model to load when the user names none."""
        return None

    def script(self) -> Script:
        raise NotImplementedError

    @classmethod
    def draw(cls, canvas: "Canvas", scene: Scene) -> None:
        raise NotImplementedError

    def player(self) -> Player:
        """Who presses the keys when the source is the simulator."""
        return Player(self.seed)

    def show(self, **scene: Any) -> None:
        """Replace the scene. Hand over fresh values: do not change a list or dict after showing it."""
        self.scene = scene

    def mark(self, label: str, time: float | None = None) -> None:
        """Emit a marker, stamped right after the next flip unless it has its own `time`, such as a key's."""
        self.outbox.append(Mark(label, time))

    def log(self, kind: str, **values: Any) -> None:
        self.outbox.append(Log({"kind": kind, **values}))

    def beep(self, pitch: float = 880.0, seconds: float = 0.15) -> None:
        self.sounds.append((pitch, seconds))

    def report(self, fraction: float, text: str, facts: dict[str, str] | None = None) -> None:
        """Tell the experimenter how far the run is."""
        self.progress = (fraction, text, facts or {})

    def frames(self, seconds: float) -> Iterable[float]:
        """For `seconds`, the time since the call, once for each frame. The caller yields in the loop."""
        start = self.now
        while self.now - start < seconds - self.elapsed / 2 - 1e-9:
            yield self.now - start

    def wait(self, seconds: float) -> Script:
        for _ in self.frames(seconds):
            yield

    def instruct(self, title: str, *paragraphs: str, seconds: float | None = None) -> Script:
        """Show text for some `seconds`, or else until the subject presses space or the experimenter continues."""
        self.show(message={"title": title, "paragraphs": list(paragraphs), "waiting": seconds is None})
        yield
        if seconds is not None:
            yield from self.wait(seconds)
            return
        while not any(key.name == "space" for key in self.keys):
            yield

    def decision_on(self, label: str) -> Generator[None, None, Decision | None]:
        """Wait for the decision on the latest marker `label`. None if the trial was dropped or no decision comes."""
        marked = self.marked_at.get(label)
        if self.model is None or marked is None:
            return None
        deadline = self.now + self.model.span[1] + DECISION_PATIENCE
        while self.now < deadline:
            if self.last_decision and self.last_decision.time == marked:
                return self.last_decision if self.last_decision.probabilities else None
            yield
        return None
