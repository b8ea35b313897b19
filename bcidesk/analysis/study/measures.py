"""What one recording contributes to the tables: its trials, blocks and answers, and a row for the run."""

import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import find_peaks, periodogram

from bcidesk.analysis.reports.numbers.blocks import is_press, read_blocks
from bcidesk.analysis.reports.numbers.signal import survey_signal
from bcidesk.arrays import Floats
from bcidesk.learn.online.selections import SELECTION, Selection, rates
from bcidesk.learn.results import Decision, Logged
from bcidesk.markers import PAUSE, RESUME, UNKNOWN, Event
from bcidesk.progress import Report, silent
from bcidesk.storage.recording import Recording, Span

Row = dict[str, Any]

ALPHA_BAND, PEAK_BAND = (8.0, 13.0), (7.0, 14.0)
_POSTERIOR = ("O1", "Oz", "O2", "PO7", "PO3", "POz", "PO4", "PO8", "P7", "P3", "Pz", "P4", "P8")
_SEGMENT_SECONDS = 2.0
# Closing or opening the eyes takes a moment.
_SETTLING_SECONDS = 1.0
_CURSOR_OUTCOMES = {"correct": "hit", "error": "miss", "none": "timeout"}


class Measures(NamedTuple):
    run: Row
    trials: list[Row]
    blocks: list[Row]
    answers: list[Row]


def measure(recording: Recording, report: Report = silent) -> Measures:
    """Only what was decided live is counted: no model is run here."""
    signal = survey_signal(recording, report)
    marked = {event.channel for event in recording.events if (event.kind, event.value) == ("channel", "bad")}
    bad = [name for name in signal.names if name in marked or signal.verdict(name) == "bad"]
    trials = sorted([*_cued_trials(recording), *_presses(recording)], key=lambda trial: trial["onset"])
    blocks = [*_game_blocks(recording), *_marked_blocks(recording, bad)] or _stretches(recording, trials)
    for number, trial in enumerate(trials, 1):
        trial["trial"] = number
    for block in blocks:
        inside = [trial for trial in trials if block["onset"] <= trial["onset"] < block["onset"] + block["seconds"]]
        block |= _scores(inside)
        for trial in inside:
            trial |= {key: block.get(key) for key in ("block", "condition")}
    quality = {"electrodes": len(signal.names), "bad_electrodes": len(bad), "bad_names": " ".join(bad)}
    run = _facts(recording) | quality | _scores(trials) | _selections(recording) | _alpha_by_condition(blocks)
    return Measures(run, trials, blocks, list(_answers(recording, blocks)))


def _facts(recording: Recording) -> Row:
    header = recording.header
    timing, detections = ((recording.log(kind) or [Logged(0, {})])[-1].record for kind in ("timing", "detections"))
    learned = [entry.record for entry in recording.log("personal")]
    frozen = [trial["frozen_correct"] for trial in learned if trial.get("frozen_correct") is not None]
    return {
        "frozen_accuracy": sum(frozen) / len(frozen) if frozen else None,
        "control": learned[-1].get("verdict") if learned else None,
        "started": header.get("created"),
        "seconds": len(recording.samples) / recording.info.rate,
        "seed": header.get("seed"),
        "language": (header.get("stage") or {}).get("language"),
        "model": (header.get("model") or {}).get("name"),
        "adapt": (header.get("adapt") or {}).get("rule"),
        "detected": detections.get("hits"),
        "false_alarms": detections.get("false_alarms"),
        "lost_seconds": sum(max(stop - start, 0) for start, stop in recording.gaps),
        "late_frames": timing.get("late_frames"),
    }


def _scores(trials: Sequence[Row]) -> Row:
    scored = [trial["correct"] for trial in trials if trial.get("correct") is not None]
    row: Row = {"trials": len(trials), "scored": len(scored), "correct": sum(scored)}
    row["accuracy"] = sum(scored) / len(scored) if scored else None
    outcomes = Counter(trial.get("outcome") for trial in trials if not trial.get("scripted"))
    if outcomes.keys() & {"hit", "miss", "timeout"}:
        row |= {"hits": outcomes["hit"], "misses": outcomes["miss"], "timeouts": outcomes["timeout"]}
    return row


def _selections(recording: Recording) -> Row:
    if not (found := rates([Selection.of(entry.record) for entry in recording.log(SELECTION)])).selections:
        return {}
    speed = {"selection_seconds": found.seconds, "bits_per_minute": found.bits_per_minute}
    return {"selections": found.selections, "selection_accuracy": found.accuracy} | speed


def _cued_trials(recording: Recording) -> Iterator[Row]:
    """A trial has whatever was logged between its cue and the next."""
    cues = [event for event in recording.events if event.kind in ("cue", "target")]
    times = [cue.time for cue in cues]
    decisions = {decision.time: decision for decision in recording.decisions()}
    objections = {
        bisect.bisect_right(times, event.time) - 1 for event in recording.events if event.label == "key/error"
    }
    verdicts = {bisect.bisect_left(times, entry.time) - 1: entry.record for entry in recording.log("verdict")}
    selections = recording.log(SELECTION)
    places = [bisect.bisect_left(times, entry.time) - 1 for entry in selections]
    # A letter that took several cues belongs to none of their trials.
    paired = {
        at: entry for before, at, entry in zip([-1, *places], places, selections, strict=False) if at == before + 1
    }
    kind = "fork" if any(event.label == "junction" for event in recording.events) else "cue"
    for index, cue in enumerate(cues):
        trial: Row = {"kind": kind, "onset": cue.time - recording.start}
        trial |= {"label": None if cue.value == UNKNOWN else cue.value} | _decided(decisions.get(cue.time))
        if index in verdicts:
            trial |= _judged(trial, verdicts[index], recording.header.get("paradigm") == "cursor")
            trial["objected"] = index in objections if _has_error_key(recording) else None
        if index in paired:
            trial |= _cost(Selection.of(paired[index].record))
        yield trial
    for entry in [] if cues else selections:
        selection = Selection.of(entry.record)
        onset = (entry.record.get("onset") or entry.time) - recording.start
        choice = {"label": selection.target, "predicted": selection.selected, "correct": selection.correct}
        yield {"kind": SELECTION, "onset": onset} | choice | _cost(selection)


def _has_error_key(recording: Recording) -> bool:
    return bool((recording.header.get("settings") or {}).get("error_key"))


def _cost(selection: Selection) -> Row:
    return {"choices": selection.choices, "selection_seconds": selection.seconds, "late_frames": selection.late_frames}


def _decided(decision: Decision | None) -> Row:
    if decision is None:
        return {}
    if not decision.probabilities:
        return {"dropped": decision.problem}
    # A model that does not know the cued class is neither right nor wrong.
    correct = decision.correct if decision.label in decision.probabilities else None
    choice = {"predicted": decision.predicted, "probability": decision.probability, "correct": correct}
    return choice | {"decision_seconds": decision.end - decision.time}


def _judged(trial: Row, verdict: Row, cursor: bool) -> Row:
    """What the subject got from their own brain is what counts, where that differs from the decoder's decision."""
    guess, outcome, scripted = verdict.get("guess"), verdict.get("verdict", ""), bool(verdict.get("scripted"))
    row = {"shown": guess, "outcome": _CURSOR_OUTCOMES.get(outcome) if cursor else outcome, "scripted": scripted}
    if not scripted and guess != trial.get("predicted"):
        row |= {"predicted": guess, "probability": None, "decision_seconds": None}
        row["correct"] = None if guess is None else outcome == "correct"
    return row


def _presses(recording: Recording) -> Iterator[Row]:
    decisions = {decision.time: decision for decision in recording.decisions()}
    for guess in (entry.record for entry in recording.log("guess")):
        time, probabilities = guess["pressed_at"], guess.get("probabilities") or {}
        decisions.setdefault(time, Decision(time, np.nan, guess["pressed"], probabilities, "no output"))
    for press in filter(is_press, recording.events):
        trial = {"kind": "press", "onset": press.time - recording.start, "label": press.value}
        yield trial | {"accepted": not press.label.endswith("/ignored")} | _decided(decisions.get(press.time))


def _span(recording: Recording, start: float, stop: float) -> Row:
    return {"onset": start - recording.start, "seconds": stop - start}


def _game_blocks(recording: Recording) -> Iterator[Row]:
    blocks, logged = read_blocks(recording), [entry.record for entry in recording.log("block")]
    first = 0 if blocks and blocks[0].condition == "practice" else 1
    for index, block in enumerate(blocks):
        row = {"block": first + index, "condition": block.condition} | _span(recording, block.start, block.stop)
        row |= {"presses": len(block.presses), "ignored": block.ignored} | block.ratings
        yield row | {key: logged[index].get(key) for key in ("pellets", "caught") if index < len(logged)}


def _marked_blocks(recording: Recording, bad: list[str]) -> Iterator[Row]:
    """Rest with open or closed eyes, and the self-paced paradigm's spells."""
    marks = [event for event in recording.events if event.kind in ("eyes", "phase")]
    stops = [*(mark.time for mark in marks[1:]), recording.end]
    finished = any(entry.record.get("outcome") == "finished" for entry in recording.log("end"))
    if finished and recording.header.get("paradigm") == "resting":
        marks = marks[:-1]  # It only says that the eyes are open for the thanks.
    spans = [(mark, stop) for mark, stop in zip(marks, stops, strict=False) if mark.value != "end"]
    for number, (mark, stop) in enumerate(spans, 1):
        row = {"block": number, "condition": mark.value} | _span(recording, mark.time, stop)
        if mark.kind == "eyes":
            row |= {"condition": f"eyes_{mark.value}"} | _alpha(recording, mark.time, stop, bad)
        yield row


def _stretches(recording: Recording, trials: list[Row]) -> list[Row]:
    """A run without marked blocks has one for each stretch between its breaks."""
    settings = recording.header.get("settings") or {}
    size = settings.get("trials") if "runs" in settings else settings.get("break_every")
    size = size if isinstance(size, int) and size > 0 else max(len(trials), 1)
    blocks = []
    for number, first in enumerate(range(0, len(trials), size), 1):
        onsets = [trial["onset"] for trial in trials[first : first + size + 1]]
        own = onsets[:size]
        # Its last trial is taken to be as long as its others.
        limit = onsets[-1] if len(onsets) > size else max(recording.end - recording.start, own[-1] + 1e-3)
        stop = min(own[-1] + float(np.median(np.diff(own))), limit) if len(own) > 1 else limit
        blocks.append({"block": number, "onset": own[0], "seconds": stop - own[0] - 1e-6})
    return blocks


def _alpha(recording: Recording, start: float, stop: float, bad: list[str]) -> Row:
    info = recording.info
    good = [index for index in info.indices("eeg") if info.names[index] not in bad]
    posterior = [place for place, index in enumerate(good) if info.names[index] in _POSTERIOR]
    if not posterior or len(good) < 2 or info.rate <= 2 * PEAK_BAND[1]:
        return {}
    spectra = []
    for samples in _segments(recording, start, stop):
        eeg = info.to_microvolts(samples)[:, good].astype(float)
        if np.isfinite(eeg).all():
            referenced = (eeg - eeg.mean(axis=1, keepdims=True))[:, posterior]
            frequencies, power = periodogram(referenced, info.rate, "hann", detrend="linear", axis=0)
            spectra.append(power.mean(axis=1))
    if not spectra:
        return {}
    power = np.mean(spectra, axis=0)
    band = (frequencies >= ALPHA_BAND[0]) & (frequencies <= ALPHA_BAND[1])
    peaks = [peak for peak in find_peaks(power)[0] if PEAK_BAND[0] <= frequencies[peak] <= PEAK_BAND[1]]
    peak = float(frequencies[max(peaks, key=power.__getitem__)]) if peaks else None
    return {"alpha": float(power[band].sum() * frequencies[1]), "alpha_peak": peak, "segments": len(spectra)}


def _segments(recording: Recording, start: float, stop: float) -> Iterator[Floats]:
    """Welch's, which overlap by half. None touches a pause, a gap or a span that was marked bad."""
    start += _SETTLING_SECONDS if stop - start > _SETTLING_SECONDS + _SEGMENT_SECONDS else 0
    seconds = _SEGMENT_SECONDS if stop - start >= _SEGMENT_SECONDS else _SEGMENT_SECONDS / 2
    unusable = [*recording.gaps, *recording.bad_spans, *_pauses(recording.events, recording.end)]
    for begin in np.arange(start, stop - seconds + 1e-6, seconds / 2):
        first = recording.samples.index_at(begin)
        last = first + round(seconds * recording.info.rate)
        if last <= len(recording.samples) and not any(low < begin + seconds and begin < high for low, high in unusable):
            yield recording.samples.read(first, last).samples


def _pauses(events: Sequence[Event], end: float) -> Iterator[Span]:
    marks = [event for event in events if event.label in (PAUSE, RESUME)]
    for mark, stop in zip(marks, [*(mark.time for mark in marks[1:]), end], strict=False):
        if mark.label == PAUSE:
            yield mark.time, stop


def _alpha_by_condition(blocks: Sequence[Row]) -> Row:
    row = {}
    for condition in ("eyes_open", "eyes_closed"):
        if found := [block for block in blocks if block.get("condition") == condition and "alpha" in block]:
            values, weights = ([block[key] for block in found] for key in ("alpha", "segments"))
            row[f"alpha_{condition}"] = float(np.average(values, weights=weights))
    return row


def _answers(recording: Recording, blocks: Sequence[Row]) -> Iterator[Row]:
    for block in blocks:
        for scale in (scale for scale in ("valence", "arousal", "dominance") if scale in block):
            rating = {"questionnaire": "ratings", "item": scale, "type": "sam", "value": block[scale]}
            yield rating | {key: block[key] for key in ("block", "condition")}
    keys = ("questionnaire", "item", "type", "value", "label", "seconds", "question")
    yield from ({key: entry.record.get(key) for key in keys} for entry in recording.log("answer"))
