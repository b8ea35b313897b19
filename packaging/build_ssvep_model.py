"""Rebuilds resources/models/ssvep.zip from the SSVEP recordings of Kalunga et al. (2016).

python packaging/build_ssvep_model.py FOLDER

FOLDER holds them as sub-ID_run-N.edf, with the markers cue/13hz, cue/17hz, cue/21hz and cue/idle. They are published
at github.com/sylvchev/dataset-ssvep-exoskeleton.
"""

import sys
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.models.training import train_on
from bcidesk.learn.flicker import IDLE, SHIPPED_FREQUENCIES, SHIPPED_MODEL, class_name
from bcidesk.learn.model import Model
from bcidesk.learn.pipelines.fbcca import FilterBankCca
from bcidesk.storage.model_file import save_model

# The cards' figures come from the code that the benchmarks use.
sys.path.append(str(Path(__file__).resolve().parent.parent))
from tests.altered import HeldOut

MODELS = Path(__file__).resolve().parent.parent / "resources" / "models"
SMALLER_CAPS = {
    "as on the BioSemi 32 cap": ("Oz", "O1", "O2", "PO3", "PO4"),
    "Oz, PO7 and PO8": ("Oz", "PO7", "PO8"),
    "O1 and O2": ("O1", "O2"),
    "Oz alone": ("Oz",),
}
SUMMARY = (
    "Tells whether somebody looks at a light of 13, 17 or 21 Hz or at none, with no calibration, on any cap with an "
    "occipital electrode. For other frequencies, name them after it: ssvep:10,12,15."
)
CREDIT = "Trained on the SSVEP exoskeleton data set (Kalunga, Chevallier et al. 2016), which is under CC0."
WARNINGS = (
    "It was trained and tested on one laboratory's recordings, made with LEDs, and has never met a real amplifier. "
    "A monitor gives a weaker response.",
    "Its design was chosen while looking at these six people, so expect a little less from others.",
)


def build(folder: Path) -> Model:
    pipeline, options = FilterBankCca(), TrainOptions(classes=(*map(class_name, SHIPPED_FREQUENCIES), IDLE))
    recordings = open_all([folder], options)
    model = train_on(recordings, pipeline.name, options, name=SHIPPED_MODEL, audit=False)
    trials = load_trials(recordings, pipeline, options)
    held_out = HeldOut(pipeline, trials, folds=len(trials.examples.people()))
    predictions = held_out.predict(trials.examples)
    scores = predictions.overall()
    people = {name: round(theirs.accuracy, 4) for name, theirs in predictions.by_person().items()}
    rebuild = "python packaging/build_ssvep_model.py FOLDER"
    card = replace(
        model.card,
        summary=SUMMARY,
        credit=CREDIT,
        validation="Each person was left out of training in turn.",
        accuracy=scores.accuracy,
        auc=scores.auc,
        warnings=WARNINGS + model.card.warnings,
        smaller_caps=tuple((text, len(c), held_out.on_cap(c).scores().accuracy) for text, c in SMALLER_CAPS.items()),
        details=model.card.details | {"scores": asdict(scores), "people": people, "rebuild": rebuild},
    )
    return replace(model, card=card, extras=model.extras | {"validation_probabilities": predictions.probabilities})


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    model = build(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory(dir=MODELS.parent) as scratch:
        save_model(model, Path(scratch) / "model.zip")
        (Path(scratch) / "model.zip").replace(MODELS / f"{SHIPPED_MODEL}.zip")
    card = model.card
    print(
        f"{card.accuracy:.1%} {card.details['people']}", *(f"{t}: {a:.1%}" for t, _, a in card.smaller_caps), sep="\n"
    )


if __name__ == "__main__":
    main()
