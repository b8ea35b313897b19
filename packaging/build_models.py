"""Rebuilds the shipped models from PhysioNet's motor imagery recordings, replacing those in resources/models.

python packaging/build_models.py FOLDER [left-right] [hands-feet]
"""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.models.training import train_on
from bcidesk.learn.model import Model
from bcidesk.learn.pipelines.registry import make_pipeline
from bcidesk.storage.model_file import save_model
from bcidesk.storage.recording import Recording

# The cards' figures come from the code that the benchmarks use.
sys.path.append(str(Path(__file__).resolve().parent.parent))
from tests.altered import SMALLER_CAPS, HeldOut

PIPELINE = "sob-bank"
MODELS = Path(__file__).resolve().parent.parent / "resources" / "models"
ONE_LAB = "It was trained and tested on one laboratory's recordings, and has never met a real amplifier."


class Recipe(NamedTuple):
    classes: tuple[str, str]
    # The subjects to take for each run.
    runs: dict[int, Sequence[int]]
    summary: str
    warnings: tuple[str, ...]


RECIPES = {
    "left-right": Recipe(
        ("left_hand", "right_hand"),
        dict.fromkeys((4, 8, 12), range(1, 61)),
        "Tells imagined movement of the left hand from that of the right, with no calibration. It listens from 8 to "
        "30 Hz on the 32-electrode BioSemi cap, less the six electrodes nearest the eyes.",
        (ONE_LAB, "Its design was chosen while looking at these 60 people, so expect a little less from others."),
    ),
    "hands-feet": Recipe(
        ("hands", "feet"),
        {6: (*range(1, 20), 42), 10: (1, 3, 4, 15, 42), 14: (1, 4, 15, 42)},
        "Tells imagined movement of both hands from that of both feet, with no calibration. "
        "It is built like left-right.",
        (ONE_LAB, "It had little data: 20 people, most with only 15 trials. Its accuracy is uncertain."),
    ),
}


def find_files(folder: Path, recipe: Recipe) -> list[Path]:
    found = {path.name: path for path in folder.rglob("S*R*.edf")}
    names = sorted(f"S{subject:03}R{run:02}.edf" for run, subjects in recipe.runs.items() for subject in subjects)
    if missing := [name for name in names if name not in found]:
        sys.exit(f"{folder} lacks {len(missing)} files, first {missing[0]}. Get them: bcidesk datasets fetch physionet")
    return [found[name] for name in names]


def smaller_caps(recordings: list[Recording], options: TrainOptions) -> tuple[tuple[str, int, float], ...]:
    """Each with the number of the model's own electrodes that it has."""
    pipeline = make_pipeline(PIPELINE)
    trials = load_trials(recordings, pipeline, options)
    held_out, own = HeldOut(pipeline, trials), set(trials.examples.signal.channels)
    caps = {description: names.split() for description, names in SMALLER_CAPS.items()}
    return tuple((text, len(own & set(cap)), held_out.on_cap(cap).scores().accuracy) for text, cap in caps.items())


def build(name: str, folder: Path) -> Model:
    recipe = RECIPES[name]
    options = TrainOptions(classes=recipe.classes, channels=("biosemi32",))
    recordings = open_all(find_files(folder, recipe), options)
    model = train_on(recordings, PIPELINE, options, name=name)
    card = replace(
        model.card,
        summary=recipe.summary,
        warnings=recipe.warnings + model.card.warnings,
        smaller_caps=smaller_caps(recordings, options),
        details=model.card.details | {"rebuild": f"python packaging/build_models.py FOLDER {name}"},
    )
    return replace(model, card=card)


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= RECIPES.keys():
        sys.exit(__doc__)
    for name in sys.argv[2:] or RECIPES:
        print(f"Building {name}, which takes a few minutes", file=sys.stderr)
        model = build(name, Path(sys.argv[1]))
        with tempfile.TemporaryDirectory(dir=MODELS.parent) as scratch:
            save_model(model, Path(scratch) / "model.zip")
            (Path(scratch) / "model.zip").replace(MODELS / f"{name}.zip")
        print(
            f"{name}: {model.card.accuracy:.1%}", *(f"{t}: {a:.1%}" for t, _, a in model.card.smaller_caps), sep="\n  "
        )


if __name__ == "__main__":
    main()
