"""Running a study for each person among the recordings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from scipy.stats import false_discovery_control

from bcidesk.analysis.data.recordings import by_person
from bcidesk.analysis.models.parallel import runner
from bcidesk.analysis.reports.kinds import ReportOptions
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.metrics import LEVEL
from bcidesk.learn.assessment.validation import Runner
from bcidesk.learn.pipelines.base import LOWEST_IMAGERY_HZ, Pipeline
from bcidesk.progress import Report, share
from bcidesk.storage.recording import Recording

Result = TypeVar("Result")

# The accuracy at which a two-class BCI is commonly taken to give control.
CONTROL = 0.7


def for_each_person(
    recordings: Sequence[Recording], study: Callable[[list[Recording], Report], Result], report: Report
) -> tuple[dict[str, Result], list[str]]:
    """Results by name, and warnings. Whoever cannot be studied is left out, unless that is everybody."""
    groups = by_person(recordings)
    people, unnamed = {name or theirs[0].path.name: theirs for name, theirs in groups.items()}, groups.get("", [])
    results, refusals = {}, {}
    for number, (name, theirs) in enumerate(people.items()):
        part = share(report, number / len(people), (number + 1) / len(people))
        try:
            results[name] = study(theirs, _naming(part, name))
        except BcideskError as error:
            refusals[name] = error
    if not results:
        raise next(iter(refusals.values()))
    warnings = [f"Subject {name} is left out. {error}" for name, error in refusals.items()]
    if len(unnamed) > 1:
        warnings.append(
            f"{len(unnamed)} files name no subject and are taken as one person. Start their names with sub-ID_."
        )
    return results, warnings


def for_each_with_jobs(
    recordings: Sequence[Recording],
    study: Callable[[list[Recording], ReportOptions, Report, Runner], Result],
    options: ReportOptions,
    report: Report,
) -> tuple[dict[str, Result], list[str]]:
    """As `for_each_person`, for a study that spreads its folds over `options.jobs` processes."""
    with runner(options.jobs) as run:
        return for_each_person(recordings, lambda theirs, part: study(theirs, options, part, run), report)


def _naming(report: Report, name: str) -> Report:
    return lambda fraction, text: report(fraction, f"Subject {name}. {text}")


def beyond_luck(p_values: Mapping[str, float]) -> set[str]:
    """Whose results stand, given how many people were tried (Benjamini and Hochberg 1995)."""
    adjusted = false_discovery_control(list(p_values.values()))
    return {name for name, p in zip(p_values, adjusted, strict=True) if p <= LEVEL}


def gaze_warnings(pipeline: Pipeline) -> list[str]:
    text = f"The band reaches below {LOWEST_IMAGERY_HZ:g} Hz, where a glance at the cue can pass for control."
    return [text] if pipeline.band[0] < LOWEST_IMAGERY_HZ else []


def named_warnings(warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """Each of the people's warnings once, with whom it concerns unless that is everybody."""
    whose = defaultdict(list)
    for name, texts in warnings.items():
        for text in dict.fromkeys(texts):
            whose[text].append(name)
    return [
        text if len(names) == len(warnings) else f"Subject{'s' if len(names) > 1 else ''} {', '.join(names)}: {text}"
        for text, names in whose.items()
    ]
