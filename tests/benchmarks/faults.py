"""Plants one-line faults, one at a time in a throw-away copy, and checks that a test notices each.

Give words to run only the faults whose names hold one. With --commit, that commit's code meets every test of the
folders concerned. A fault is found by its text, wherever its file has moved to.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
COPIED = ("bcidesk", "paradigms", "resources", "tests", "docs", "pyproject.toml")


class Fault(NamedTuple):
    name: str
    right: str
    wrong: str
    tests: str


# fmt: off
FAULTS = (
    Fault("the detector's evidence is inverted",
          "return sigmoid(self.slope * _log_odds(output) + self.offset - ",
          "return 1 - sigmoid(self.slope * _log_odds(output) + self.offset - ", "test_detectors"),
    Fault("iCSP always uses ξ = 0",
          "class_covariances(training), disturbance, invariance)", "class_covariances(training), disturbance, 0.0)",
          "test_wiring"),
    Fault("the dSVM pipelines ignore reach",
          "times, examples.subjects, **setting)", "times, examples.subjects, **setting | {'reach': 0.0})", "test_dsvm"),
    Fault("matching ignores the interval and the previous key",
          "for (_, bins), parts in factors.items()]",
          "for (name, bins), parts in factors.items() if name not in ('interval', 'previous key')]", "test_matching"),
    Fault("the baseline's forgetting weights are swapped",
          "rate * baseline + (1 - rate) * self._mean",
          "(1 - rate) * baseline + rate * self._mean if self._seen else baseline", "test_wiring"),
    Fault("the rule hears the opposite of the detector's evidence",
          "shown, calibration.evidence(output),", "shown, 1 - calibration.evidence(output),", "test_adaptive_decoder"),
    Fault("iCSP tries only ξ = 0",
          "else _INVARIANCES if self.invariance", "else (0.0,) if self.invariance", "test_wiring"),
    Fault("the pooled reference's forgetting weights are swapped",
          "self._keep = 1 - forgetting_factor(half_life)", "self._keep = forgetting_factor(half_life)", "test_wiring"),
    Fault("a fold trains on its test trials",
          "fit_pipeline(pipeline, examples[fold.train]), examples, fold.test)",
          "fit_pipeline(pipeline, examples), examples, fold.test)", "test_evaluation"),
    Fault("inner folds fit their filters on all trials",
          "examples.through(extract(examples[fold.train]))", "examples.through(extract(examples))", "test_wiring"),
    Fault("tuning keeps the worst setting",
          "min(candidates, key=lambda candidate: candidate[1])", "max(candidates, key=lambda candidate: candidate[1])",
          "test_wiring"),
    Fault("noisy training trials are kept",
          "examples.power[trials] <= factor *", "examples.power[trials] <= 1e9 * factor *", "test_wiring"),
    Fault("a rare class gets the common one's prior",
          "gain * last.bias + prior)", "gain * last.bias - prior)", "test_wiring"),
    Fault("elimination drops the best channels",
          "np.argsort(-(weights**2).sum(axis=(0, 2))", "np.argsort((weights**2).sum(axis=(0, 2))", "test_wiring"),
    Fault("patterns are only the filters", "return filters @ covariance", "return filters", "test_wiring"),
    Fault("a running state carries on into the next person",
          "if subject not in elapsed:", "if not elapsed:", "test_wiring"),
    Fault("a person's clock starts again with each recording",
          "elapsed[subject] += recording.end - recording.start", "elapsed[subject] += 0", "test_wiring"),
    Fault("bits a minute are bits a second", "itr=60 * ", "itr=1 * ", "test_against_libraries"),
    Fault("the detector's threshold takes the wrong tail",
          "scores[~wrong], 1 - false_alarms,", "scores[~wrong], false_alarms,", "test_detectors"),
    Fault("pmean moves the bias the wrong way",
          "self.step.bias - self._rate * self._shares", "self.step.bias + self._rate * self._shares",
          "test_adaptation_rules"),
    Fault("errp lets its weights shrink",
          "moved * self._norm / np.linalg.norm(moved)", "moved", "test_adaptation_rules"),
    Fault("a loud trial may teach the classifier",
          "if (power > self._factor * usual + 1e-9).any():", "if False:", "test_adaptive_decoder"),
    Fault("--last scores each person's first trials",
          "theirs[-self.last :] for theirs", "theirs[: self.last] for theirs", "test_wiring"),
    Fault("pipelines are paired by place, not by trial",
          "second.predictions.correct[theirs]]", "second.predictions.correct[: len(theirs)]]", "test_wiring"),
    Fault("a one-sided p is quoted as two-sided",
          "            return self.p_wilcoxon\n        return min(2 * self.p_rise, 2 * self.p_fall, 1.0)",
          "            return self.p_wilcoxon\n        return min(self.p_rise, self.p_fall, 1.0)", "test_contrast"),
    Fault("the ERD map has its sign reversed",
          "right.mean(axis=0) - left.mean(axis=0)", "left.mean(axis=0) - right.mean(axis=0)", "test_matching"),
    Fault("r² is red for the wrong class",
          "np.arange(len(values)) >= self.counts[first]", "np.arange(len(values)) < self.counts[first]",
          "test_averages"),
    Fault("cues come in a fixed order",
          "for pick in rng.permutation(picks)]", "for pick in picks]", "test_randomness"),
    Fault("a wrong verdict is marked as right",
          'self.mark(f"feedback/{verdict}")', 'self.mark("feedback/correct")', "test_covert_attention"),
    Fault("every key press after a verdict is an objection",
          'self.mark("key/error", key.time)\n                self._may_object = False',
          'self.mark("key/error", key.time)', "test_randomness"),
    Fault("the loss of control always comes last",
          "for index in rng.permutation(3)]", "for index in range(3)]", "test_experiment"),
    Fault("presses are ignored in normal play too",
          "block.condition != LOC or self._ignoring_rng", "self._ignoring_rng", "test_experiment"),
    Fault("a self-paced press is stamped at the frame",
          'self.mark(f"key/{key.name}/accepted", key.time)', 'self.mark(f"key/{key.name}/accepted")',
          "test_self_paced"),
)
# fmt: on


def copy_project(folder, commit):
    if commit:
        archive = subprocess.run(["git", "archive", commit, *COPIED], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    else:
        for name in COPIED[:-1]:
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / COPIED[-1], folder)
    # Where an installation has them, or the installed ones would be imported.
    for name in ("paradigms", "resources"):
        (folder / name).rename(folder / "bcidesk" / name)


def failing_test(folder, tests):
    """The first one, or ''. Tests on real EEG are skipped, as they are for whoever lacks the data."""
    environment = os.environ | {"PYTHONPATH": str(folder), "BCIDESK_TEST_DATA": ""}
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider", *tests]
    # The doctor's tests judge the machine, and a failure of theirs would pass for noticing.
    command.append("--ignore-glob=*test_doctor.py")
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if result.returncode not in (0, 1):
        raise SystemExit(f"The tests did not run:\n{result.stdout}{result.stderr}")
    return next((line.split()[1] for line in result.stdout.splitlines() if line.startswith(("FAILED", "ERROR"))), "")


@cache
def check_they_pass(folder, tests):
    if failure := failing_test(folder, tests):
        raise SystemExit(f"{failure} fails without any fault.")


def noticed_by(folder, fault, whole_folders):
    sources = [
        path for part in ("learn", "analysis", "paradigms") for path in (folder / "bcidesk" / part).rglob("*.py")
    ]
    places = [path for path in sources for _ in range(path.read_text("utf-8").count(fault.right))]
    if len(places) != 1:
        raise SystemExit(f"The line for “{fault.name}” occurs {len(places)} times. Bring the fault up to date.")
    path, original = places[0], places[0].read_text("utf-8")
    if whole_folders:
        tests = ("tests/paradigms",) if "paradigms" in path.parts else ("tests/learn", "tests/analysis")
    else:
        tests = tuple(str(next((folder / "tests").rglob(f"{name}.py"))) for name in fault.tests.split())
    check_they_pass(folder, tests)
    try:
        rewrite(path, original.replace(fault.right, fault.wrong))
        return failing_test(folder, tests)
    finally:
        rewrite(path, original)


def rewrite(path, text):
    path.write_text(text, "utf-8")
    for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
        compiled.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--commit")
    asked, survivors = parser.parse_args(), 0
    faults = [fault for fault in FAULTS if not asked.words or any(word in fault.name for word in asked.words)]
    with tempfile.TemporaryDirectory() as name:
        copy_project(Path(name), asked.commit)
        for fault in faults:
            test = noticed_by(Path(name), fault, bool(asked.commit))
            survivors += not test
            print(f"{fault.name}: {test.rpartition('/')[2] or 'SURVIVED'}", flush=True)
    print(f"{survivors} of {len(faults)} faults survived.")
    return bool(survivors)


if __name__ == "__main__":
    sys.exit(main())
