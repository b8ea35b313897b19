"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bcidesk.errors import BcideskError, explain_invalid

if TYPE_CHECKING:
    from bcidesk.sources.settings import SourceSettings

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Model = Annotated[str | None, typer.Option(help="A model file, a shipped or trained model's name, or 'none'.")]
Seed = Annotated[int | None, typer.Option(min=0, help="Fixes the schedule and the simulated person.")]
Cap = Annotated[str | None, typer.Option(help="biosemi32, biosemi64 or a cap file: names channels A1, A2...")]
Events = Annotated[str | None, typer.Option(help="Maps markers to classes: T1=left_hand,T2=right_hand.")]
Channels = Annotated[int | None, typer.Option(help="ActiView: channels sent, without Status. Simulator: 32 or 64.")]
Rate = Annotated[float | None, typer.Option(help="Samples a second, for ActiView, the simulator or a CSV file.")]
Status = Annotated[bool, typer.Option("--status", help="ActiView also sends the Status word.")]
Simulated = Annotated[bool, typer.Option("--simulated", help="ActiView is an imitation: label its data so.")]
Roles = Annotated[str | None, typer.Option(help="Channel roles: EX1=eog,EX5=emg,EX7=reference.")]
Markers = Annotated[
    list[str] | None,
    typer.Option("--markers", metavar="NAME[:CHANNEL]", help="A marker stream, live or in an XDF file. Repeatable."),
]
Stream = Annotated[str | None, typer.Option("--stream", metavar="NAME", help="An XDF file's signal stream.")]
Unit = Annotated[str | None, typer.Option(help="Overrules the EEG's unit: V, mV, uV, nV, or a count's worth: 0.02uV.")]
SourceId = Annotated[str | None, typer.Option(help="Tells LSL streams of one name apart.")]
Profile = Annotated[str | None, typer.Option(help="A saved amplifier profile, in place of --source.")]
Simulate = Annotated[
    list[str] | None, typer.Option("--sim", metavar="KEY=VALUE", help="A setting of the simulator. Repeatable.")
]


def names(text: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in (text or "").split(",") if name.strip())


def pairs(items: str | list[str] | None, option: str) -> dict[str, str]:
    """KEY=VALUE items, from a repeated option or one with commas."""
    found = {}
    for item in items.split(",") if isinstance(items, str) else items or []:
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise BcideskError(f"{option} takes KEY=VALUE, not {item!r}.")
        found[key.strip()] = value.strip()
    return found


def reading(context: typer.Context) -> dict[str, Any]:
    """The keywords of `open_recording` that a command was given."""
    given = {name: context.params.get(name) for name in ("cap", "rate", "stream", "unit")}
    given |= {name: pairs(context.params.get(name), f"--{name}") for name in ("events", "roles")}
    given["markers"] = list(context.params.get("markers") or ())
    return {name: value for name, value in given.items() if value or value == 0}


def source_settings(profile: str | None = None, **given: Any) -> "SourceSettings":
    """The source's options that were given, on top of a saved profile."""
    from pydantic import ValidationError

    from bcidesk.sources.profiles import load_profile
    from bcidesk.sources.settings import SourceSettings

    if not profile and not given.get("source"):
        raise BcideskError("Name a source with --source (sim, lsl:NAME, actiview:HOST:PORT or a file) or --profile.")
    values = load_profile(profile).model_dump() if profile else {}
    values |= {key: value for key, value in given.items() if value is not None and value is not False and value != {}}
    try:
        return SourceSettings(**values)
    except ValidationError as error:
        raise BcideskError(f"The source's settings are wrong. {explain_invalid(error)}.") from error


def source_from(context: typer.Context, **more: Any) -> "SourceSettings":
    """The source that a command with all of the source's options was given."""
    given = context.params
    return source_settings(
        **{name: given[name] for name in ("profile", "source", "cap", "source_id", "channels", "rate", "status")},
        **{name: given.get(name) for name in ("stream", "unit")},
        simulated=given["simulated"],
        roles=pairs(given["roles"], "--roles"),
        events=pairs(given["events"], "--events"),
        simulation=pairs(given["simulate"], "--sim"),
        marker_streams=given["markers"] or None,
        **more,
    )
