"""The task-selection report."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bcidesk.analysis.reports import figures
from bcidesk.analysis.reports.kinds import ReportOptions
from bcidesk.analysis.reports.numbers.people import CONTROL, beyond_luck, for_each_with_jobs, named_warnings
from bcidesk.analysis.reports.numbers.tasks import Pair, PairScore, TaskChoice, choose_tasks
from bcidesk.analysis.reports.page import Figure, Page, Part, Section, Table, Tone, against, p_text, so_many_of
from bcidesk.learn.assessment.metrics import LEVEL
from bcidesk.progress import Report
from bcidesk.storage.recording import Recording

_RUN_TRAP = (
    "The tasks of a pair marked * were recorded in different runs, so the classifier can score by recognising the run. "
    "Such a pair is recommended only if there is no other; to try one, record its tasks mixed in one run."
)


def build(recordings: Sequence[Recording], options: ReportOptions, report: Report) -> Page:
    return page_of(*for_each_with_jobs(recordings, choose_tasks, options, report))


def page_of(people: Mapping[str, TaskChoice], warnings: Sequence[str] = ()) -> Page:
    (name, first), *others = people.items()
    cautions = [*warnings, *named_warnings({name: _cautions(person) for name, person in people.items()})]
    sections = [Section(f"Subject {name}", list(_details(name, person))) for name, person in people.items()]
    sections.append(Section("Method", [_method(first)]))
    standing = beyond_luck({name: person.p for name, person in people.items()})
    verdicts = {name: _verdict(person, name in standing) for name, person in people.items()}
    numbers = {"subjects": {name: _numbers(person, verdicts[name][1] == "good") for name, person in people.items()}}
    if not others:
        title = f"Task selection: subject {name}"
        return Page(title, *verdicts[name], list(_findings(first)), sections, cautions, numbers)
    able = sum(tone == "good" for _, tone in verdicts.values())
    conclusion = (
        f"{so_many_of(able, len(people))} people {'has' if able < 2 else 'have'} a pair of tasks that gives control."
    )
    findings = [" ".join([f"Subject {name}:", verdicts[name][0], *_days(p)]) for name, p in people.items()]
    sections.insert(0, Section("All people", list(_across_days(list(people.values())))))
    return Page(f"Task selection: {len(people)} people", conclusion, "neutral", findings, sections, cautions, numbers)


def _verdict(person: TaskChoice, stands: bool) -> tuple[str, Tone]:
    """`stands` says that the result is beyond luck, also among the report's other people."""
    pair, accuracy, alone = against(person.best), person.accuracy(person.best), len(person.pairs) == 1
    which = f"The only pair recorded, {pair}," if alone else f"The best pair, {pair},"
    if len(person.candidates) < len(person.pairs):
        which = f"The best pair that was recorded together, {pair},"
    if accuracy < CONTROL:
        return f"{which} reaches {accuracy:.1%}: under the {CONTROL:.0%} that control takes.", "bad"
    if person.apart(person.best):
        return f"{which} reaches {accuracy:.1%}, but that may come from its tasks being in different runs.", "warning"
    if not stands:
        tries = f" as the best of {len(person.candidates)}" if len(person.candidates) > 1 else ""
        why = " among so many people" if person.p <= LEVEL else tries
        return f"{which} reaches {accuracy:.1%}, but{why} that could be luck. Record more trials of it.", "warning"
    return f"{which if alone else f'Use {pair}: it'} reaches {accuracy:.1%}, enough for control.", "good"


def _findings(person: TaskChoice) -> Iterator[str]:
    tries = f", corrected for picking the best of {len(person.candidates)}" if len(person.candidates) > 1 else ""
    yield f"Against guessing, {p_text(person.p)}{tries}."
    if rivals := [pair for pair in person.pairs if pair != person.best]:
        ranked = sorted(rivals, key=person.accuracy, reverse=True)[:3]
        scores = (f"{against(pair)}{_star(person, pair)}, {person.accuracy(pair):.1%}" for pair in ranked)
        yield f"{'The best of the others' if len(rivals) > 3 else 'The others'}: {'; '.join(scores)}."
    yield from _days(person)
    if len(person.days) == 1:
        yield "There is one session, so whether this holds across days is not known."


def _star(person: TaskChoice, pair: Pair) -> str:
    return "*" if person.apart(pair) else ""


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
    if carried := [day.kept.carried for day in keeping if day.kept.carried is not None]:
        yield f"Its classifier from the first session, not trained again, later reaches {np.mean(carried):.1%}."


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
    note += " * Recorded in different runs." if any(result.apart for result in person.results) else ""
    yield Figure("Accuracy of each pair", partial(_draw_pairs, person), note, height=min(height, 12))
    columns = {"Session": "", "Pair": "", "Trials": "d"} | dict.fromkeys(("Accuracy", "95% from", "95% to"), ".1%")
    rows = [
        (day, against(pair), scores.trials, scores.accuracy, *scores.interval, scores.auc, apart)
        for day, pair, scores, apart, _ in person.results
    ]
    yield Table(f"Pairs of subject {name}", columns | {"AUC": ".2f", "Different runs": ""}, rows)
    if person.repeats:
        yield from _later_days(name, person)


def _later_days(name: str, person: TaskChoice) -> Iterator[Part]:
    yield from _across_days([person])
    columns = {"Session": "", "Pair": ""} | dict.fromkeys(("First session", "This session", "Carried over"), ".1%")
    rows = [(b.day, against(b.pair), a.scores.accuracy, b.scores.accuracy, b.carried) for a, b in person.repeats]
    note = "Carried over: trained on the first session and tested on this one."
    yield Table(f"First and later sessions of subject {name}", columns, rows, note)
    shares = ("Accuracy", "With the first pair", "Loss", "Loss with any pair")
    days = [
        (k.best.day, against(k.best.pair), k.best.scores.accuracy, k.kept.scores.accuracy, k.loss, *k[2:])
        for k in person.keeping
    ]
    note = (
        "A session's best pair is picked with hindsight, which overstates both losses. Learning is the pairs' mean "
        "gain since the first session."
    )
    columns = {"Session": "", "Its best pair": ""} | dict.fromkeys(shares, ".1%") | {"Learning": "+.1%"}
    yield Table(f"Later sessions of subject {name}", columns, days, note)


def _across_days(people: Sequence[TaskChoice]) -> Iterator[Figure]:
    if repeats := [repeat for person in people for repeat in person.repeats]:
        note = "Each dot is a pair in a later session. Above the diagonal it did better than in the first."
        yield Figure("The first session against later ones", partial(_draw_repeats, repeats), note, 2, height=3.4)


def _draw_repeats(repeats: Sequence[tuple[PairScore, PairScore]], *panels: Axes) -> None:
    points = [(first.scores.accuracy, later.scores.accuracy, later.carried) for first, later in repeats]
    before, *after = np.array(points, float).T
    lowest = min(0.4, float(np.min([before, *after])) - 0.03)
    for axes, values, title in zip(panels, after, ("Trained again", "The first session's classifier"), strict=True):
        axes.plot([lowest, 1], [lowest, 1], color=figures.GREY, linewidth=1)
        axes.plot(before, values, "o", alpha=0.7)
        figures.accuracy_axis(axes, lowest)
        axes.set(title=title, xlabel="First session", ylabel="Later session", xlim=axes.get_ylim(), aspect="equal")
        axes.xaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))


def _draw_pairs(person: TaskChoice, axes: Axes) -> None:
    pairs, days = sorted(person.pairs, key=person.accuracy, reverse=True), person.days
    for number, day in enumerate(days):
        results = [result for result in person.results if result.day == day]
        rows = np.array([pairs.index(r.pair) for r in results]) + 0.6 * ((number + 0.5) / len(days) - 0.5)
        accuracy, *interval = np.array([(r.scores.accuracy, *r.scores.interval) for r in results]).T
        label = f"session {figures.short(day)}"
        axes.errorbar(accuracy, rows, xerr=np.abs(interval - accuracy), fmt="o", capsize=2, label=label)
    axes.axvline(CONTROL, color=figures.INK, linestyle="--", linewidth=1)
    axes.set_yticks(range(len(pairs)), [figures.short(against(pair), 44) + _star(person, pair) for pair in pairs])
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
        "accuracy is its mean over the sessions. The test against guessing allows for the trials' training each other, "
        "for picking the best pair (Bonferroni) and for the number of people (Benjamini and Hochberg)."
    )


def _numbers(person: TaskChoice, control: bool) -> dict[str, Any]:
    return {
        "best": person.best,
        "accuracy": person.accuracy(person.best),
        "control": control,
        "p": person.p,
        "pairs": [
            {
                "session": day,
                "pair": pair,
                "trials": scores.trials,
                "accuracy": scores.accuracy,
                "different_runs": apart,
                "carried_over": carried,
            }
            for day, pair, scores, apart, carried in person.results
        ],
        "losses": {day.best.day: day.loss for day in person.keeping},
        "random_losses": {day.best.day: day.random_loss for day in person.keeping},
        "learning": {day.best.day: day.learning for day in person.keeping},
    }
