"""The task-selection report."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bcidesk.analysis.parallel import runner
from bcidesk.analysis.reports import figures
from bcidesk.analysis.reports.kinds import ReportOptions
from bcidesk.analysis.reports.page import Figure, Page, Part, Section, Table, Tone, against, so_many_of
from bcidesk.analysis.reports.studies.people import CONTROL, for_each_person, named_warnings
from bcidesk.analysis.reports.studies.tasks import TaskChoice, choose_tasks
from bcidesk.progress import Report
from bcidesk.storage.recording import Recording

_RUN_TRAP = (
    "The tasks of a pair marked * were recorded in different runs, so the classifier can score by recognising the run. "
    "Such a pair is recommended only if there is no other; to try one, record its tasks mixed in one run."
)


def build(recordings: Sequence[Recording], options: ReportOptions, report: Report) -> Page:
    with runner(options.jobs) as run:
        people, cautions = for_each_person(recordings, lambda own, part: choose_tasks(own, options, part, run), report)
    (name, first), *others = people.items()
    cautions += named_warnings({name: _cautions(person) for name, person in people.items()})
    sections = [Section(f"Subject {name}", list(_details(name, person))) for name, person in people.items()]
    sections.append(Section("Method", [_method(first)]))
    numbers = {"subjects": {name: _numbers(person) for name, person in people.items()}}
    if not others:
        title = f"Task selection: subject {name}"
        return Page(title, *_verdict(first), list(_findings(first)), sections, cautions, numbers)
    able = sum(_verdict(person)[1] == "good" for person in people.values())
    conclusion = (
        f"{so_many_of(able, len(people))} people {'has' if able < 2 else 'have'} a pair of tasks that gives control."
    )
    findings = [" ".join([f"Subject {name}:", _verdict(p)[0], *_days(p)]) for name, p in people.items()]
    return Page(f"Task selection: {len(people)} people", conclusion, "neutral", findings, sections, cautions, numbers)


def _verdict(person: TaskChoice) -> tuple[str, Tone]:
    pair, accuracy, alone = against(person.best), person.accuracy(person.best), len(person.pairs) == 1
    which = f"The only pair recorded, {pair}," if alone else f"The best pair, {pair},"
    if any(person.apart(other) for other in person.pairs) and not alone and not person.apart(person.best):
        which = f"The best pair that was recorded together, {pair},"
    if accuracy < CONTROL:
        return f"{which} reaches {accuracy:.1%}: under the {CONTROL:.0%} that control takes.", "bad"
    if person.apart(person.best):
        return f"{which} reaches {accuracy:.1%}, but that may come from its tasks being in different runs.", "warning"
    if not any(result.scores.above_chance for result in person.of(person.best)):
        return f"{which} reaches {accuracy:.1%}, but on too few trials to rule out luck.", "warning"
    return f"{which if alone else f'Use {pair}: it'} reaches {accuracy:.1%}, enough for control.", "good"


def _findings(person: TaskChoice) -> Iterator[str]:
    if rivals := [pair for pair in person.pairs if pair != person.best]:
        ranked = sorted(rivals, key=person.accuracy, reverse=True)[:3]
        scores = (f"{against(pair)}{'*' * person.apart(pair)}, {person.accuracy(pair):.1%}" for pair in ranked)
        yield f"{'The best of the others' if len(rivals) > 3 else 'The others'}: {'; '.join(scores)}."
    yield from _days(person)
    if len(person.days) == 1:
        yield "There is one session, so whether this holds across days is not known."


def _days(person: TaskChoice) -> Iterator[str]:
    if len(person.days) == 1:
        return
    first, keeping = against(person.best_on(person.days[0]).pair), person.keeping
    if not keeping:
        yield f"The first session's best pair, {first}, was not recorded again."
    elif all(day.best.pair == day.kept.pair for day in keeping):
        later = np.mean([day.kept.scores.accuracy for day in keeping])
        yield f"The first session's pair, {first}, stays the one to use, and later reaches {later:.1%} on average."
    else:
        loss = 100 * np.mean([day.loss for day in keeping])
        yield f"Keeping the first session's pair, {first}, loses {loss:.1f} points against choosing anew each time."


def _cautions(person: TaskChoice) -> Iterator[str]:
    if len(person.pairs) == 1:
        yield "There is only one pair of tasks, so there is nothing to choose from. To compare, record three tasks."
    else:
        yield "The best of several pairs looks a little better than it is. Where intervals overlap, it may not be best."
    if any(result.apart for result in person.results):
        yield _RUN_TRAP
    yield from person.warnings


def _details(name: str, person: TaskChoice) -> Iterator[Part]:
    height = 1.2 + 0.3 * len(person.pairs) * len(person.days) ** 0.5
    note = f"With 95% intervals. The dashed line is the {CONTROL:.0%} that control takes."
    note += " * Recorded in different runs." * any(result.apart for result in person.results)
    yield Figure("Accuracy of each pair", partial(_draw_pairs, person), note, height=min(height, 12))
    columns = {"Session": "", "Pair": "", "Trials": "d"} | dict.fromkeys(("Accuracy", "95% from", "95% to"), ".1%")
    rows = [
        (day, against(pair), scores.trials, scores.accuracy, *scores.interval, scores.auc, apart)
        for day, pair, scores, apart in person.results
    ]
    yield Table(f"Pairs of subject {name}", columns | {"AUC": ".2f", "Different runs": ""}, rows)
    columns = {"Session": "", "Its best pair": "", "Accuracy": ".1%", "With the first pair": ".1%", "Loss": ".1%"}
    days = [
        (k.best.day, against(k.best.pair), k.best.scores.accuracy, k.kept.scores.accuracy, k.loss)
        for k in person.keeping
    ]
    note = "A session's best pair is picked with hindsight, which overstates the loss."
    yield Table(f"Later sessions of subject {name}", columns, days, note)


def _draw_pairs(person: TaskChoice, axes: Axes) -> None:
    pairs, days = sorted(person.pairs, key=person.accuracy, reverse=True), person.days
    for number, day in enumerate(days):
        results = [result for result in person.results if result.day == day]
        rows = np.array([pairs.index(r.pair) for r in results]) + 0.6 * ((number + 0.5) / len(days) - 0.5)
        accuracy, *interval = np.array([(r.scores.accuracy, *r.scores.interval) for r in results]).T
        label = f"session {figures.short(day)}"
        axes.errorbar(accuracy, rows, xerr=np.abs(interval - accuracy), fmt="o", capsize=2, label=label)
    axes.axvline(CONTROL, color=figures.INK, linestyle="--", linewidth=1)
    axes.set_yticks(range(len(pairs)), [figures.short(against(pair), 44) + "*" * person.apart(pair) for pair in pairs])
    axes.set(xlabel="Accuracy", xlim=(min(0.4, axes.get_xlim()[0]), 1.01), ylim=(len(pairs) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    axes.grid(axis="x", alpha=0.25)
    if len(days) > 1:
        figures.legend_beside(axes)


def _method(person: TaskChoice) -> str:
    (low, high), (start, stop) = person.pipeline.band, person.pipeline.window
    return (
        f"After Llera (2014). For each session and each pair of tasks, ts-lda ({low:g}-{high:g} Hz, from {start:g} to "
        f"{stop:g} s after the marker) is tested on each trial in turn, after training on all the others. A pair's "
        "accuracy is its mean over the sessions."
    )


def _numbers(person: TaskChoice) -> dict[str, Any]:
    return {
        "best": person.best,
        "accuracy": person.accuracy(person.best),
        "control": _verdict(person)[1] == "good",
        "pairs": [
            {
                "session": day,
                "pair": pair,
                "trials": scores.trials,
                "accuracy": scores.accuracy,
                "different_runs": apart,
            }
            for day, pair, scores, apart in person.results
        ],
        "losses": {day.best.day: day.loss for day in person.keeping},
    }
