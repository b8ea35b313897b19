"""Everything that is decided before a run starts."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from bcidesk.engine.messages import ModelInfo, StartRecording
from bcidesk.errors import BcideskError
from bcidesk.stage.paradigm import Paradigm, Settings
from bcidesk.stage.registry import load_paradigm, parse_settings
from bcidesk.storage.names import recording_path


class StageSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    fullscreen: bool = Field(default=False, title="Full screen", description="Fill the chosen monitor.")
    monitor: int = Field(default=0, ge=0, le=15, description="Which monitor the subject sees; the first is 0.")
    size: tuple[int, int] = Field(default=(1280, 720), description="Width and height of the window, in pixels.")
    position: tuple[int, int] | None = Field(default=None, description="Where the window's top left corner goes.")
    headless: bool = Field(default=False, description="Open no window.")
    photodiode: bool = Field(default=False, description="Flash a patch in the bottom right corner with each marker.")
    display_delay_ms: float = Field(
        default=0.0,
        ge=0,
        le=200,
        title="Display delay (ms)",
        description="Measured with a photodiode; added to markers.",
    )
    sound: bool = Field(default=True, description="Play the paradigm's tones.")
    autoplay: bool = Field(
        default=True, description="With the simulator, a simulated player acts until you press a key."
    )


@dataclass(frozen=True)
class RunPlan:
    paradigm: str
    settings: dict[str, Any]
    subject: str
    out: Path
    seed: int
    session: str | None = None
    stage: StageSettings = field(default_factory=StageSettings)
    # Ends the run early.
    seconds: float | None = None
    # More fields for the recording's header, such as the step of a study.
    header: dict[str, Any] = field(default_factory=dict)

    def parsed_settings(self) -> Settings:
        return parse_settings(load_paradigm(self.paradigm), self.settings)

    def default_model(self) -> str | None:
        return load_paradigm(self.paradigm).default_model(self.parsed_settings())

    def build(self, model: ModelInfo | None) -> Paradigm[Any]:
        """Raises BcideskError if the settings and the model do not go together, so call it before recording."""
        return load_paradigm(self.paradigm)(self.parsed_settings(), self.seed, model)

    def start_command(self) -> StartRecording:
        if not self.subject.strip():
            raise BcideskError("The subject's ID is empty. Give one, such as 01.")
        path, session, run = recording_path(self.out, self.subject, self.paradigm, self.session)
        header = {
            "subject": self.subject,
            "session": session,
            "run": run,
            "task": self.paradigm,
            "paradigm": self.paradigm,
            "settings": self.parsed_settings().model_dump(mode="json"),
            "stage": self.stage.model_dump(mode="json"),
            "seed": self.seed,
        }
        return StartRecording(path, self.header | header, self.seconds)
