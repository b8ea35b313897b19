"""The forms for the simulator, ActiView and files, and what all source forms have in common."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from PySide6.QtWidgets import QWidget

from bcidesk.console.files import PathField, choose_recording
from bcidesk.console.forms import SettingsForm
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Label, column, fields
from bcidesk.dsp.stream import MAX_CHANNELS, MAX_RATE
from bcidesk.errors import BcideskError
from bcidesk.sources.settings import SIMULATOR, SourceSettings
from bcidesk.sources.simulator.settings import SimulationSettings


class SourceForm(QWidget):
    title: str
    advice: str
    # Whether a cap and roles apply.
    wears_cap = True

    def values(self) -> dict[str, Any]:
        """Its share of the `SourceSettings`. Raises BcideskError if something is missing or wrong."""
        raise NotImplementedError

    def load(self, settings: SourceSettings) -> bool:
        """Show these settings, if they are for this kind of source."""
        return False

    def open(self, state: ConsoleState, settings: SourceSettings, publish: bool) -> None:
        state.connect_source(settings, publish)


class _Fields(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, str_strip_whitespace=True)


class _Simulated(_Fields):
    seed: int = Field(0, ge=0, title="Person", description="Each number is another person, some better than others.")
    channels: Literal[32, 64] = Field(32, title="Electrodes")
    rate: float = Field(256.0, ge=128, le=2048, title="Rate (Hz)")
    self_cued: bool = Field(
        False, title="Cues itself", description="Imagines left and right hand on its own, without a paradigm."
    )


class SimulatorForm(SourceForm):
    title = "Simulated subject"
    advice = "A simulated brain that answers every paradigm. Press Connect to try it."
    wears_cap = False

    def __init__(self) -> None:
        super().__init__()
        self.person = SettingsForm(_Simulated, explained=True)
        self.effects = SettingsForm(SimulationSettings, explained=True)
        heading = Label("Effects", "heading")
        self.setLayout(column(self.person, heading, self.effects, None, spacing=12))

    def values(self) -> dict[str, Any]:
        simulation = self.effects.settings().model_dump(exclude_defaults=True)
        return {"source": SIMULATOR, "simulation": simulation, **self.person.settings().model_dump()}

    def load(self, settings: SourceSettings) -> bool:
        if settings.source != SIMULATOR:
            return False
        self.person.set_values(settings.model_dump(exclude_none=True))
        self.effects.set_values(settings.simulation)
        return True


class _ActiView(_Fields):
    host: str = Field("127.0.0.1", min_length=1, description="The computer on which ActiView runs.")
    port: int = Field(8888, ge=1, le=65535, description="As on ActiView's TCP Server tab.")
    channels: int = Field(
        32, ge=1, le=MAX_CHANNELS, title="Channels sent", description="EEG, EX and any others, but not Status."
    )
    rate: float = Field(2048.0, gt=0, le=MAX_RATE, title="Rate (Hz)", description="After ActiView's decimation.")
    status: bool = Field(False, title="Status channel", description="Tick if ActiView adds the trigger channel.")
    cms_bit_means_in_range: bool | None = Field(
        None,
        title="CMS bit is good",
        description="Whether a set bit means in range. Change it if the CMS indicator is the wrong way round.",
    )


class ActiViewForm(SourceForm):
    title = "BioSemi ActiView"
    advice = "ActiView sends bare numbers, so copy these settings from its TCP Server tab, and choose the cap."

    def __init__(self) -> None:
        super().__init__()
        self.form = SettingsForm(_ActiView, explained=True)
        self.setLayout(column(self.form, None))

    def values(self) -> dict[str, Any]:
        values = self.form.settings().model_dump()
        return {"source": f"actiview:{values.pop('host')}:{values.pop('port')}", **values}

    def load(self, settings: SourceSettings) -> bool:
        if not settings.source.startswith("actiview:"):
            return False
        host, _, port = settings.source.removeprefix("actiview:").rpartition(":")
        self.form.set_values(settings.model_dump(exclude_none=True) | {"host": host, "port": port})
        return True


class _File(_Fields):
    rate: float | None = Field(
        None, gt=0, le=MAX_RATE, title="Rate (Hz)", description="Only for a CSV file without a time column."
    )


class FileForm(SourceForm):
    title = "File"
    advice = "Plays a recording in real time, as if it were an amplifier. To look through one, use Replay."

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.path = PathField(lambda: choose_recording(self, state), placeholder="XDF, BDF, EDF, GDF, CSV…")
        self.form = SettingsForm(_File, explained=True)
        self.setLayout(column(fields({"File": self.path}), self.form, None))

    def values(self) -> dict[str, Any]:
        if not self.path.text():
            raise BcideskError("Choose the file to play.")
        return {"source": str(self.path.path()), "rate": self.form.settings().rate}

    def load(self, settings: SourceSettings) -> bool:
        self.path.line.setText(settings.source)
        self.form.set_values({"rate": settings.rate})
        return True
