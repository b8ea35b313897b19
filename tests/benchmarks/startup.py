"""Seconds from starting a new interpreter to a console that is painted and answers, and to the end of `--help`.

On Linux without a display, run it under `xvfb-run`.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

RUNS = 7
# The real command line, with a hook that speaks once the event loop is idle after the first paint.
CONSOLE = """
import time
from bcidesk.console.app import import_qt
import_qt()
from PySide6.QtCore import QTimer
from bcidesk.cli.main import main
from bcidesk.console.window import MainWindow

def painted(window, event):
    QTimer.singleShot(0, lambda: (print("usable", time.process_time(), flush=True), window.close()))

MainWindow.paintEvent = painted
main()
"""
BARE_QT = """
import time
from PySide6.QtWidgets import QApplication, QWidget
application, window = QApplication([]), QWidget()
window.show()
application.processEvents()
print("usable", time.process_time(), flush=True)
"""


def seconds_until(word, arguments, home):
    start = time.perf_counter()
    environment = os.environ | {"BCIDESK_HOME": home}
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True, env=environment) as process:
        said = process.stdout.readline() if word == "usable" else process.stdout.read()
        elapsed = time.perf_counter() - start
        process.communicate()
    if word not in said:
        raise RuntimeError(f"{arguments} never said {word!r}")
    return elapsed, float(said.split()[1]) if word == "usable" else None


def main():
    starts = {
        "The console": ("usable", ["-c", CONSOLE]),
        "An empty Qt window, the floor": ("usable", ["-c", BARE_QT]),
        "bcidesk --help": ("Usage", ["-m", "bcidesk", "--help"]),
    }
    with tempfile.TemporaryDirectory() as home:
        rounds = [[seconds_until(*start, home) for start in starts.values()] for _ in range(RUNS)]
    for name, results in zip(starts, zip(*rounds, strict=True), strict=True):
        times, busy = zip(*results, strict=True)
        processor = f"; processor time {statistics.median(busy):.2f} s" if all(busy) else ""
        print(f"{name}: median {statistics.median(times):.2f} s, worst {max(times):.2f} s of {RUNS}{processor}")


if __name__ == "__main__":
    main()
