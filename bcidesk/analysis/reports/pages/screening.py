"""The screening report."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bcidesk.analysis.reports import figures
from bcidesk.analysis.reports.kinds import ReportOptions
from bcidesk.analysis.reports.numbers.people import CONTROL, beyond_luck, for_each_with_jobs, named_warnings
from bcidesk.analysis.reports.numbers.screening import FOLDS, REPEATS, STEP, Screening, screen
from bcidesk.analysis.reports.page import Figure, Page, Part, Section, Table, Tone, against, listed, so_many_of
from bcidesk.progress import Report
from bcidesk.storage.recording import Recording

_FEW_TRIALS = 100
_NAMED_CHANNELS = 6


def build(recordings: Sequence[Recording], options: ReportOptions, report: Report) -> Page:
    return page_of(*for_each_with_jobs(recordings, screen, options, report))


def page_of(people: Mapping[str, Screening], warnings: Sequence[str] = ()) -> Page:
    (name, first), *others = people.items()
    cautions = list(warnings)
    if min(person.final.trials for person in people.values()) < _FEW_TRIALS:
        cautions.append(f"With under {_FEW_TRIALS} trials an accuracy may be off by ten points or more, either way.")
    cautions.append("The best of three filters is reported and the folds ignore time, so expect somewhat less online.")
    if not all(person.final.gives_control for person in people.values()):
        cautions.append("A poor result is not final: another pipeline or pair may do better. Try the tasks report.")
    cautions += named_warnings({name: person.warnings for name, person in people.items()})
    sections = [Section(f"Subject {name}", list(_details(name, person))) for name, person in people.items()]
    sections.append(Section("Method", [_method(first)]))
    standing = beyond_luck({name: person.final.p for name, person in people.items()})
    verdicts = {name: _verdict(person, name in standing) for name, person in people.items()}
    numbers = {"subjects": {name: _numbers(person, verdicts[name][1] == "good") for name, person in people.items()}}
    if not others:
        return Page(f"Screening: subject {name}", *verdicts[name], list(_findings(first)), sections, cautions, numbers)
    able = sum(tone == "good" for _, tone in verdicts.values())
    conclusion = f"{so_many_of(able, len(people))} people reached the {CONTROL:.0%} that control takes, beyond luck."
    findings = [f"Subject {name}: {verdicts[name][0]} {next(_findings(p))}" for name, p in people.items()]
    return Page(f"Screening: {len(people)} people", conclusion, "neutral", findings, sections, cautions, numbers)


def _verdict(person: Screening, stands: bool) -> tuple[str, Tone]:
    """`stands` says that the result is beyond luck, also among the report's other people."""
    final = person.final
    if final.above_chance and not stands:
        return f"It looks promising, but among so many people {final.accuracy:.0%} could be luck.", "warning"
    if final.gives_control:
        return f"This person can probably use a BCI, with {person.trials_needed} trials of calibration.", "good"
    if final.above_chance:
        return (
            f"There is a signal, but at {final.accuracy:.0%} it is under the {CONTROL:.0%} that control takes.",
            "warning",
        )
    if final.accuracy >= CONTROL:
        return f"It looks promising, but {final.trials} trials are too few to rule out luck. Record more.", "warning"
    return (
        f"These {final.trials} trials do not show that this person can use a BCI. More trials or other tasks may.",
        "bad",
    )


def _findings(person: Screening) -> Iterator[str]:
    final = person.final
    yield (
        f"Over {final.trials} trials of {against(person.classes)}, the best accuracy is {final.accuracy:.1%}, with "
        f"{person.best_filter}. Luck stays below {min(final.chance, 1):.0%}."
    )
    rest = {name: curve[-1] for name, curve in person.curves.items() if name != person.best_filter}
    close = [name for name, e in rest.items() if final.accuracy - e.accuracy <= 2 * np.hypot(final.error, e.error)]
    others = listed(f"{estimate.accuracy:.1%} with {name}" for name, estimate in rest.items())
    yield f"It is {others}." + (f" The difference from {listed(close)} is within two standard errors." if close else "")
    if final.above_chance:
        best = listed(person.best_channels[: min(max(person.kept, 2), _NAMED_CHANNELS)])
        yield f"The most useful channels: {best}. Elimination usually kept {person.kept} of {len(person.channels)}."


def _details(name: str, person: Screening) -> Iterator[Part]:
    note = "Bars are standard errors (SE) over the outer folds. In the grey area a result could be luck."
    yield Figure("Accuracy by number of trials", partial(_draw_curves, person), note, height=3)
    columns = {"Trials": "d"} | {f"{f}{part}": ".1%" for f in person.curves for part in ("", " (SE)")}
    rows = [
        (row[0].trials, *(value for e in row for value in (e.accuracy, e.error)), min(row[0].chance, 1.0))
        for row in zip(*person.curves.values(), strict=True)
    ]
    yield Table(f"Accuracy of subject {name}", columns | {"Luck below": ".1%"}, rows)
    note = (
        f"Left: red where {person.classes[1]} has the larger amplitude, blue where {person.classes[0]} has. Right: how "
        "long each channel survives elimination. "
    ).replace("_", " ") + ("" if person.final.above_chance else "At this accuracy both may be noise.")
    height = max(figures.rows_height(len(person.channels)), 3.2)
    yield Figure("Where the classes differ", partial(_draw_channels, person), note, 2, height=height)
    peaks = np.abs(person.auc - 0.5).argmax(axis=1)
    ranked = [
        (person.channels[at].name, person.ranks[at], person.auc[at, peaks[at]], person.frequencies[peaks[at]])
        for at in np.argsort(person.ranks, kind="stable")
    ]
    columns = {"Channel": "", "Mean rank": ".1f", "Most telling AUC": ".2f", "At (Hz)": ".1f"}
    yield Table(f"Channels of subject {name}", columns, ranked, folded=len(ranked) > 10)


def _draw_curves(person: Screening, axes: Axes) -> None:
    for place, (name, curve) in enumerate(person.curves.items()):
        trials, accuracy, error, chance, _ = np.array(curve).T
        nudge = (place - 1) * 0.006 * (np.ptp(trials) + STEP)
        axes.errorbar(trials + nudge, accuracy, error, marker="os^"[place], markersize=4, capsize=2, label=name)
    edges = np.r_[trials[0] - STEP / 4, trials, trials[-1] + STEP / 4]
    axes.fill_between(edges, 0, np.pad(chance, 1, "edge"), color=figures.GREY, alpha=0.15, linewidth=0)
    axes.axhline(CONTROL, color=figures.INK, linestyle="--", linewidth=1, label=f"control ({CONTROL:.0%})")
    axes.set(xlabel="First trials", xticks=trials[:: len(trials) // 20 + 1], xlim=edges[[0, -1]])
    figures.accuracy_axis(axes, min(0.4, *(e.accuracy - e.error - 0.02 for c in person.curves.values() for e in c)))
    figures.legend_beside(axes)


def _draw_channels(person: Screening, spectra: Axes, ranks: Axes) -> None:
    count = len(person.channels)
    extent = (person.frequencies[0] - 0.4, person.frequencies[-1] + 0.4, count - 0.5, -0.5)
    image = spectra.imshow(person.auc, "RdBu_r", aspect="auto", interpolation="nearest", vmin=0, vmax=1, extent=extent)
    spectra.figure.colorbar(image, ax=spectra, label="AUC", shrink=0.7)
    spectra.set_xlabel("Frequency (Hz)")
    figures.name_rows(spectra, [channel.name for channel in person.channels])
    figures.channel_map(ranks, person.channels, person.ranks, "Mean rank (1 is best)", (1, 1.15 * count), "YlOrBr_r")


def _method(person: Screening) -> str:
    (low, high), (start, stop) = person.pipeline.band, person.pipeline.window
    return (
        f"After Hill et al. (2006). The first {STEP}, {2 * STEP}... trials are each tested by {REPEATS} × {FOLDS}-fold "
        f"validation. Amplitude spectra at {low:g}-{high:g} Hz, from {start:g} to {stop:g} s after the marker, go into "
        "a linear SVM with recursive channel elimination: as they are, behind independent components (ICA), or behind "
        "common spatial patterns (CSP). The filter, the SVM's cost and the channels are chosen anew inside each "
        "training fold. The bound on luck is at 5% over the three filters, and allows for the trials' training each "
        "other. The number of trials needed is "
        f"the first from which the best filter stays above both luck and {CONTROL:.0%}."
    )


def _numbers(person: Screening, control: bool) -> dict[str, Any]:
    return {
        "classes": person.classes,
        "accuracy": person.final.accuracy,
        "control": control,
        "filter": person.best_filter,
        "trials_needed": person.trials_needed if control else None,
        "channels": person.best_channels,
        "curves": {name: [estimate._asdict() for estimate in curve] for name, curve in person.curves.items()},
    }
