"""What a pipeline is: its settings, what it asks of the signal path, and how it is fitted."""

from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.steps.base import Step

Steps = tuple[Step, ...]
Trigger = Annotated[
    Literal["cue", "key", "feedback"], Field(title="Marker", description="The kind of marker that makes a trial.")
]
Band = Annotated[tuple[float, float], Field(title="Band (Hz)", description="The pass band, in Hz.")]
WindowSeconds = Annotated[Span, Field(title="Window (s)", description="Seconds from the marker.")]

REST = "rest"
# People look at a cue, and their gaze shows below this frequency.
LOWEST_IMAGERY_HZ = 7.0
# People who press keys also move, so their loudest training trials are left out.
_KEY_REJECT = 10.0
_EARLIEST, _LATEST = -10.0, 20.0


@dataclass(frozen=True, eq=False)
class Fitted:
    """The steps that a fit adds after the label-free ones, and what it chose, as JSON values."""

    features: Steps
    classifier: Steps
    chosen: dict[str, Any] = field(default_factory=dict)

    @property
    def steps(self) -> Steps:
        return self.features + self.classifier

    def after(self, steps: Steps) -> "Fitted":
        return Fitted(steps + self.features, self.classifier, self.chosen)


@dataclass(frozen=True, eq=False)
class Sliding:
    """A continuous chain: its label-free `steps` get the last `seconds` of signal, sixteen times a second.

    Without `labelled`, the trial chain's fitted steps follow. With it the chain has a fit of its own, on every
    `stride`th window: one that ends within `labelled` of an event has that event's class, and one that ends outside
    `busy` of every event, if that is given, is of class `rest`. Steps that count windows give the versions that allow
    for the stride as `training_steps`.
    """

    seconds: float
    steps: Steps
    labelled: Span | None = None
    busy: Span | None = None
    stride: int = 8
    training_steps: Steps | None = None


class Pipeline(BaseModel):
    """Subclasses in this package that have a `name` are offered to the user, and their fields are its parameters."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    summary: ClassVar[str]
    # The window for each trigger other than the default one. They are tried in turn if the recordings lack that.
    other_windows: ClassVar[dict[str, Span]] = {"key": (-0.5, 0.5)}
    uses_disturbance: ClassVar[bool] = False

    trigger: Trigger = "cue"
    band: Band = (8.0, 30.0)
    window: WindowSeconds = (0.5, 4.0)
    reject: float = Field(
        default=0.0,
        ge=0,
        title="Reject (× variance)",
        description="Leave out training trials with this many times the usual variance. 0 keeps all.",
    )

    @model_validator(mode="before")
    @classmethod
    def _follow_trigger(cls, given: dict[str, Any]) -> dict[str, Any]:
        trigger = str(given.get("trigger", cls.model_fields["trigger"].default))
        window = {"window": cls.other_windows[trigger]} if trigger in cls.other_windows else {}
        return window | ({"reject": _KEY_REJECT} if trigger == "key" else {}) | given

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if not 0 <= self.band[0] < self.band[1]:
            raise ValueError("the band must run from a lower frequency to a higher one, such as 8,30")
        if self.window[1] - self.window[0] < 0.1 or self.window[0] < _EARLIEST:
            raise ValueError("the window must last 0.1 s or more and start at most 10 s before its marker")
        if self.window[1] > _LATEST:
            raise ValueError("the window must end at most 20 s after its marker")
        return self

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        """Given the brain channels that the user chose, or else all of them."""
        return SignalSpec(channels, (self.band,), average_reference=wants_average(channels))

    @property
    def span(self) -> Span:
        """All that is cut around a marker: the window, and any baseline."""
        return self.window

    def features(self, signal: SignalSpec) -> Steps:
        """The steps that need no fitting. They get (trials, bands, channels, samples) and may remember past trials."""
        return ()

    def fit(self, examples: Examples) -> Fitted:
        """`examples` is one training fold, after `features`."""
        raise NotImplementedError

    def sliding(self, signal: SignalSpec) -> Sliding | None:
        """The continuous chain, if the pipeline has one."""
        return None

    def fit_sliding(self, windows: Examples, trial: Fitted) -> Fitted:
        """The continuous chain's own fit, which may borrow from the trial chain's."""
        return self.fit(windows)


def wants_average(channels: tuple[str, ...]) -> bool:
    """With only a few channels, subtracting their average would take away much of the signal."""
    return len(channels) >= 8
