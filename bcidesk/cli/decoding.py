"""The decode command, and the options that choose adaptation."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bcidesk.cli import options
from bcidesk.cli.output import print_json, print_table, progress_bar, warn

if TYPE_CHECKING:
    from bcidesk.analysis.decoding import Decoding

app = typer.Typer()

Adapt = Annotated[
    str | None,
    typer.Option(
        "--adapt", metavar="RULE", help="Adapt by errp, pmean, pmean-gcov, sem, csem, cmac, mpmlda, dsa or eblda."
    ),
]
AdaptOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--adapt-set",
        metavar="KEY=VALUE",
        help="Such as rate=0.05, detector=MODEL or signal=detector|key|cue|none|simulated. Repeatable.",
    ),
]


@app.command()
def decode(
    files: options.Files,
    model: options.Model = None,
    adapt: Adapt = None,
    adapt_set: AdaptOptions = None,
    cap: options.Cap = None,
    events: options.Events = None,
    roles: options.Roles = None,
    rate: options.Rate = None,
    save: Annotated[Path | None, typer.Option(help="Save the model as it has adapted, to a new file.")] = None,
    json: options.Json = False,
) -> None:
    """Run recordings through a model, as consecutive runs. `--adapt recorded` adapts as the first did live."""
    from bcidesk.analysis import decoding
    from bcidesk.learn.adaptation.settings import parse_adapt
    from bcidesk.learn.model import DEFAULT_MODEL
    from bcidesk.storage.model_file import load_model, save_model
    from bcidesk.storage.reader import find_recordings, open_recording

    settings = parse_adapt(None if adapt == "recorded" else adapt, options.pairs(adapt_set, "--adapt-set"))
    mapping, types = options.pairs(events, "--events"), options.pairs(roles, "--roles")
    recordings = [open_recording(path, cap, mapping, types, rate) for path in find_recordings(files)]
    if adapt == "recorded" and recordings:
        settings = decoding.recorded_adaptation(recordings[0])
    loaded = load_model(model or DEFAULT_MODEL)
    with progress_bar() as report:
        result = decoding.decode(recordings, loaded, settings, report=report)
    for warning in result.warnings:
        warn(warning)
    if save:
        save_model(result.final.adapted_model(save.stem), save)
    summary = {"model": loaded.name, **_summarise(result)}
    if json:
        print_json(summary)
    else:
        _print(summary)


def _summarise(result: "Decoding") -> dict[str, Any]:
    trials, dropped = [], []
    for run in result.runs:
        for decision in run.decisions:
            trial = {"file": str(run.recording.path), "onset": decision.time - run.recording.start}
            trial["label"] = decision.label
            if decision.probabilities:
                verdict = {"predicted": decision.predicted, "probability": decision.probability}
                trials.append(trial | verdict | {"probabilities": decision.probabilities})
            else:
                dropped.append(trial | {"reason": decision.problem})
    return {
        "trials": trials,
        "dropped": dropped,
        "accuracy": result.accuracy,
        "simulated": result.simulated,
        "adaptation": _summarise_adaptation(result),
        "warnings": result.warnings,
    }


def _summarise_adaptation(result: "Decoding") -> dict[str, Any] | None:
    if result.plan is None:
        return None
    steps = [
        {"file": str(run.recording.path), "onset": entry.record["trial"] - run.recording.start}
        | {key: entry.record[key] for key in ("error", "detected", "skipped", "change")}
        for run in result.runs
        for entry in run.log
        if entry.record.get("step") == "update"
    ]
    updates = sum(not step["skipped"] for step in steps)
    return result.plan.record() | {"frozen_accuracy": result.frozen_accuracy, "updates": updates, "steps": steps}


def _print(summary: dict[str, Any]) -> None:
    rows = [
        (t["file"], f"{t['onset']:.2f}", t["label"] or "?", t["predicted"], f"{t['probability']:.2f}")
        for t in summary["trials"]
    ]
    print_table(("File", "Onset (s)", "Cued", "Predicted", "Probability"), rows)
    for trial in summary["dropped"]:
        print(f"Dropped the trial at {trial['onset']:.2f} s of {trial['file']}: {trial['reason']}.")
    if adaptation := summary["adaptation"]:
        print(f"Adapted {adaptation['updates']} times by {adaptation['text']}. {adaptation['quality']}".strip())
    if summary["accuracy"] is None:
        print("No accuracy: no trial has both a known cue and a decision.")
        return
    scored = sum(trial["label"] is not None for trial in summary["trials"])
    simulated = " (simulated)" if summary["simulated"] else ""
    frozen = f"; frozen, {adaptation['frozen_accuracy']:.1%}" if adaptation else ""
    print(f"Accuracy of {summary['model']}{simulated}: {summary['accuracy']:.1%} of {scored} trials{frozen}.")
