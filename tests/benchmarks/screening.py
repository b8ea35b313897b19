"""Screening beside the same analysis on scikit-learn's SVC and MNE's Infomax. Arguments name a person's files."""

import os
import sys
import time
from pathlib import Path
from unittest.mock import patch

from mne.preprocessing import infomax

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.reports.numbers.screening import screen
from bcidesk.learn.classifiers import margins
from bcidesk.learn.maths import spatial

OPTIONS = TrainOptions(classes=("left_hand", "right_hand"))


def timed(name, recordings):
    start = time.process_time()
    found = screen(recordings, OPTIONS)
    seconds, finals = time.process_time() - start, {name: f"{c[-1].accuracy:.1%}" for name, c in found.curves.items()}
    print(f"{name}: {seconds:.1f} s for {found.final.trials} trials, {finals}, control from {found.trials_needed}")
    return seconds


def through_mne(white):
    return infomax(white.T, extended=False, rng=0, w_change=1e-7, verbose="error")


def main():
    paths = [*map(Path, sys.argv[1:])] or [Path(os.environ["BCIDESK_TEST_DATA"]) / "physionet" / "S042"]
    recordings = open_all(paths, OPTIONS)
    ours = timed("bcidesk", recordings)
    with patch.object(margins, "_through_libsvm", margins._through_svc), patch.object(spatial, "unmix", through_mne):
        print(f"{timed('SVC and MNE', recordings) / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
