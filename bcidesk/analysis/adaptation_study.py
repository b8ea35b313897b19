"""Compares rules, learning rates and the quality of the error signal on recordings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import beta

from bcidesk.analysis.adaptation_replay import PersonReplay
from bcidesk.analysis.decoding import by_person, check_cues
from bcidesk.arrays import Array, Floats
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.catalogue import mismatch
from bcidesk.learn.adaptation.plan import AdaptPlan, plan_adaptation
from bcidesk.learn.adaptation.settings import ERROR_KEY, RULES, VERDICT, AdaptSettings, Signal, signals_for
from bcidesk.learn.metrics import mcnemar_p, paired_p
from bcidesk.learn.model import Model
from bcidesk.progress import Report, silent
from bcidesk.storage.recording import Recording

RATES = (0.005, 0.01, 0.03, 0.05, 0.1, 0.2)
# The Beta signal's w, of which five is no signal at all.
NOISES = (1.0, 2.5, 4.0)
DRAWS = 5


@dataclass(frozen=True)
class Hits:
    """`correct` has, for each person, whether each trial was right; a simulated signal's draws are averaged."""

    correct: list[Floats]

    @property
    def by_person(self) -> Floats:
        return np.array([trials.mean() for trials in self.correct])

    @property
    def accuracy(self) -> float:
        """Each person counts the same."""
        return float(self.by_person.mean())


@dataclass(frozen=True)
class Outcome(Hits):
    settings: AdaptSettings


@dataclass(frozen=True)
class AdaptationStudy:
    """`rules` are at their default rates, with each signal that the recordings can give."""

    model: Model
    people: list[str]
    frozen: Hits
    rules: list[Outcome]
    rates: list[Outcome]
    qualities: list[Outcome]
    refused: dict[str, str]
    notes: list[str]

    def best(self, signal: Signal) -> Outcome | None:
        found = (outcome for outcome in self.rules if outcome.settings.signal == signal)
        return max(found, key=lambda outcome: outcome.accuracy, default=None)

    def p_against_frozen(self, outcome: Outcome) -> float:
        """Over people, or for one person over trials."""
        if len(self.people) > 1:
            return paired_p(outcome.by_person, self.frozen.by_person)
        return mcnemar_p(outcome.correct[0] > 0.5, self.frozen.correct[0] > 0.5)


def study_adaptation(
    recordings: Sequence[Recording], model: Model, detector: Model | None = None, report: Report = silent
) -> AdaptationStudy:
    check_cues(recordings, model)
    refused = {rule: reason for rule in RULES if (reason := mismatch(rule, model))}
    rules = [rule for rule in RULES if rule not in refused]
    if not rules:
        raise BcideskError(f"No rule suits {model.name}: {refused['pmean']}. Choose another model.")
    signals, notes = _signals(recordings, model, detector, rules)
    usual = [_settings(rule, signal, detector) for rule in rules for signal in signals if signal in signals_for(rule)]
    # Without an error signal csem is sem.
    usual = [settings for settings in usual if (settings.rule, settings.signal) != ("csem", "none")]
    rates, qualities = list(_rate_sweep(rules)), list(_quality_sweep(rules))
    people, frozen, outcomes = compare(recordings, model, [*usual, *rates, *qualities], detector, report)
    by_rule, by_rate, by_quality = ([outcomes[settings] for settings in group] for group in (usual, rates, qualities))
    return AdaptationStudy(model, people, frozen, by_rule, by_rate, by_quality, refused, notes)


def compare(
    recordings: Sequence[Recording],
    model: Model,
    ways: Sequence[AdaptSettings],
    detector: Model | None = None,
    report: Report = silent,
) -> tuple[list[str], Hits, dict[AdaptSettings, Outcome]]:
    """The people who have scored trials, how the frozen model does, and how each way of adapting does."""
    plans = {settings: plan_adaptation(model, settings, detector) for settings in ways}
    groups, names, frozen, correct = by_person(recordings), [], [], defaultdict(list)
    for number, person in enumerate(groups):
        name = person[0].subject or person[0].path.name
        report(number / len(groups), f"Cutting the trials of {name}")
        replay = PersonReplay(person, model, detector)
        if not len(unadapted := replay.frozen()):
            continue
        names.append(name)
        frozen.append(unadapted.astype(float))
        for done, (settings, plan) in enumerate(plans.items()):
            report((number + done / len(plans)) / len(groups), f"Trying {settings.rule} on {name}")
            correct[settings].append(np.mean(list(_draws(replay, plan, number)), axis=0))
    if not names:
        raise BcideskError("No trial has both a known cue and a decision. Choose recordings with cued trials.")
    return names, Hits(frozen), {settings: Outcome(correct[settings], settings) for settings in plans}


def _quality_sweep(rules: Sequence[str]) -> Iterator[AdaptSettings]:
    for rule in rules:
        if "simulated" in signals_for(rule):
            yield from (AdaptSettings(rule=rule, signal="simulated", noise=noise) for noise in NOISES)


def detection_error(noise: float) -> float:
    """How often the simulated signal falls on the wrong side of a half."""
    return float(beta.sf(0.5, noise, 5))


def _draws(replay: PersonReplay, plan: AdaptPlan, person: int) -> Iterator[Array]:
    for draw in range(DRAWS if plan.settings.signal == "simulated" else 1):
        yield replay.adapted(replace(plan, settings=plan.settings.model_copy(update={"seed": person * DRAWS + draw})))


def _settings(rule: str, signal: Signal, detector: Model | None) -> AdaptSettings:
    return AdaptSettings(
        rule=rule, signal=signal, detector=detector.name if detector and signal == "detector" else None
    )


def _rate_sweep(rules: Sequence[str]) -> Iterator[AdaptSettings]:
    for rule in rules:
        signal: Signal = "cue" if rule in ("errp", "csem") else "none"
        if RULES[rule].rate is not None:
            yield from (AdaptSettings(rule=rule, signal=signal, rate=rate) for rate in RATES)


def _signals(
    recordings: Sequence[Recording], model: Model, detector: Model | None, rules: Sequence[str]
) -> tuple[list[Signal], list[str]]:
    """The signals that the recordings can give, and what there is to say about them."""
    labels = {event.label for recording in recordings for event in recording.events}
    signals: list[Signal] = ["none", "key", "cue"] if ERROR_KEY in labels else ["none", "cue"]
    guided = [rule for rule in rules if "detector" in signals_for(rule)]
    if detector is None or not guided:
        return signals, []
    if not any(label.startswith(f"{VERDICT}/") for label in labels):
        return signals, ["The recordings mark no verdicts, so the detector is not used."]
    plan = plan_adaptation(model, _settings(guided[0], "detector", detector), detector)
    if plan.calibration is None:
        return signals, [plan.fallback]
    return ["none", "detector", *signals[1:]], [plan.quality]
