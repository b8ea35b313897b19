"""Every pipeline under every scheme on real EEG with shuffled labels. Only chance should be left."""

import os
from pathlib import Path

from scipy.stats import binomtest

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from tests.analysis.shuffling import shuffled_results
from tests.learn.planted import GENERAL_PIPELINES

# With their true labels, these people are easy to decode.
SUBJECTS = (7, 29, 42)


def main():
    options = TrainOptions(classes=("left_hand", "right_hand"), parameters={"trigger": "cue"})
    folder = Path(os.environ["BCIDESK_TEST_DATA"]) / "physionet"
    files = [folder / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf" for subject in SUBJECTS for run in (4, 8, 12)]
    recordings, cells = open_all(files, options), []
    for seed, name in enumerate(GENERAL_PIPELINES):
        results = shuffled_results(recordings, name, options, folds=3, seed=seed)
        print(f"{name:14}", *(f"{scheme} {correct.mean():.0%}" for scheme, correct in results.items()), flush=True)
        cells += results.values()
    above = sum(binomtest(int(cell.sum()), len(cell), alternative="greater").pvalue < 0.05 for cell in cells)
    mean = sum(cell.sum() for cell in cells) / sum(map(len, cells))
    print(f"{mean:.1%} in all. {above} of {len(cells)} results are above chance at p < 0.05.")


if __name__ == "__main__":
    main()
