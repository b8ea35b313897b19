"""What the p300 pipeline and the ssvep model would give a user, from real recordings.

python -m tests.benchmarks.spellers FOLDER

FOLDER holds speller/ and ssvep/. Nothing here depends on the machine's speed.
"""

import sys
from pathlib import Path

import numpy as np

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.models.evaluation import evaluate
from bcidesk.analysis.models.schemes import Scheme
from bcidesk.learn.flicker import IDLE
from bcidesk.learn.model import Chain, Model
from bcidesk.learn.online.decoder import Decoder
from bcidesk.learn.online.selections import Selection, rates
from bcidesk.learn.online.spelling import TARGET, SymbolOdds, rows_and_columns
from bcidesk.learn.pipelines.fbcca import FilterBankCca, retuned
from bcidesk.learn.results import Decision, stop_when_sure_label
from bcidesk.markers import UNKNOWN, Event
from bcidesk.paradigms.p300_speller.paradigm import RESULT_SECONDS
from bcidesk.paradigms.p300_speller.settings import SpellerSettings
from bcidesk.paradigms.ssvep.paradigm import SsvepSettings

SYMBOLS = 1000
# From one flash to the next in these recordings, and from a flash to its decision.
FLASH_SECONDS, WINDOW_SECONDS = 0.176, 0.8
SETTINGS = SpellerSettings()
WAYS = [(3, None), (5, None), (10, None), (10, 0.9), (10, 0.99)]


def spell(targets, others, rounds, sure, rng):
    """One symbol, each of whose flashes gets a probability drawn from those of its class."""
    symbols, length = SETTINGS.every_symbol, len(rows_and_columns(SETTINGS.rows, rng))
    wanted, odds = symbols[rng.integers(len(symbols))], SymbolOdds(symbols, length)
    for lit in (lit for _ in range(rounds) for lit in rows_and_columns(SETTINGS.rows, rng)):
        pool = targets if wanted in lit else others
        odds.add(lit, {TARGET: pool[rng.integers(len(pool))]})
        if odds.is_sure(sure):
            break
    seconds = SETTINGS.pause_seconds + (odds.flashes - 1) * FLASH_SECONDS + WINDOW_SECONDS + RESULT_SECONDS
    return Selection(wanted, odds.best, len(symbols), seconds)


def p300(folder):
    predictions = evaluate([folder], ["p300"], Scheme("chronological"))[0].predictions
    aucs = ", ".join(f"{scores.auc:.3f}" for scores in predictions.by_person().values())
    print(f"p300, first half against second: AUC {predictions.overall().auc:.3f} ({aucs})")
    labels, chances = predictions.trials.labels == 1, predictions.probabilities[:, 1]
    # One flash in eight is a target in these recordings, and one in six in the matrix.
    chances = 7 * chances / (7 * chances + 5 * (1 - chances))
    people = [(chances[i][labels[i]], chances[i][~labels[i]]) for i in predictions.trials.people().values()]
    print("rounds  sure  accuracy (each)  characters/min (each)  bits/min")
    for rounds, sure in WAYS:
        rng = np.random.default_rng(0)
        each = [rates([spell(*pools, rounds, sure, rng) for _ in range(SYMBOLS)]) for pools in people]
        right, speed, bits = np.array([(r.accuracy, r.per_minute, r.bits_per_minute) for r in each]).T
        print(f"{rounds:6} {sure!s:5} {right.mean():.1%} {right.round(3)} {speed.mean():.1f} {speed.round(1)}", end=" ")
        print(f"{bits.mean():.1f}")


def decisions_of(model, recordings, sure=None, hide=False):
    """One person's runs in turn. With `hide`, every cue is decided, whatever the model's classes."""
    decoder, found = Decoder(model, recordings[0].info), []
    for recording in recordings:
        decoder.start_run(recording.info)
        cues = [Event(event.time, f"cue/{UNKNOWN}") if hide else event for event in recording.events]
        for event in [Event(recording.start, stop_when_sure_label(sure)), *cues] if sure else cues:
            decoder.hear(event)
        found += [r for chunk in recording.chunks() for r in decoder.push(chunk) if isinstance(r, Decision)]
    return found


def ssvep(folder):
    pipeline, recordings = FilterBankCca(), open_all([folder], TrainOptions())
    examples = load_trials(recordings, pipeline, TrainOptions()).examples
    people = []
    for name in examples.people():
        fitted = pipeline.fit(examples[examples.subjects != name])
        chain = Chain(pipeline.span, examples.classes, fitted.features, fitted.classifier)
        people.append((Model("ssvep", examples.signal, chain), [r for r in recordings if r.subject == name]))
    print("ssvep, each person left out\nsure  accuracy  seconds  idle taken for a light  each")
    for sure in (None, 0.9, 0.8):
        each = [decisions_of(*person, sure) for person in people]
        every = [decision for theirs in each for decision in theirs]
        false = np.mean([not decision.correct for decision in every if decision.label == IDLE])
        right = np.array([np.mean([decision.correct for decision in theirs]) for theirs in each])
        print(f"{sure!s:5} {right.mean():8.1%} {np.mean([d.seconds for d in every]):8.1f} {false:8.1%}", right.round(2))
    every = [decision for person in people for decision in decisions_of(*person)]
    chosen = [d for d in every if d.predicted != IDLE and d.probability >= SsvepSettings().least_probability]
    lights, idle = sum(d.label != IDLE for d in every), sum(d.label == IDLE for d in every)
    right, false = sum(d.correct for d in chosen), sum(d.label == IDLE for d in chosen)
    print(f"Free selection: of the lights {right / lights:.1%} are selected and", end=" ")
    print(f"{(len(chosen) - right - false) / lights:.1%} mistaken; {false / idle:.1%} of idle trials select one")
    print("Trials in which a light that was never shown is chosen")
    for absent in ("9,10,11", "8,12,15", "19,23,29", "7.5,8.5,9.5,10.5,11.5,12,15,19"):
        every = [d for model, theirs in people for d in decisions_of(retuned(model, absent), theirs, hide=True)]
        print(f"{absent:32} {np.mean([decision.predicted != IDLE for decision in every]):.1%}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    p300(Path(sys.argv[1]) / "speller")
    ssvep(Path(sys.argv[1]) / "ssvep")
