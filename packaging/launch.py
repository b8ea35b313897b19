#!/usr/bin/env python3
"""Runs bcidesk from a checkout, in a virtual environment that it makes the first time.

    python3 packaging/launch.py demo      or any other bcidesk arguments
    python3 packaging/launch.py test      the tests; further arguments go to pytest

It needs only the standard library. BCIDESK_VENV moves the environment from `.venv`.
"""

from __future__ import annotations

import hashlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
OLDEST_PYTHON = (3, 11)
# Without a wheel pip would try to compile these, and fail with a page about compilers.
COMPILED = "cvxopt,h5py,lxml,matplotlib,numpy,pandas,pillow,pydantic-core,pygame,pygame-ce,scikit-learn,scipy"


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: str | Path, cwd: Path = ROOT) -> bool:
    """Output goes to stderr, because stdout belongs to bcidesk."""
    return subprocess.run(command, cwd=cwd, stdout=sys.stderr, check=False).returncode == 0


def executable(environment: Path, name: str) -> Path:
    return environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name


def make_environment(environment: Path) -> Path:
    """Returns its Python."""
    python = executable(environment, "python")
    if not (python.exists() and executable(environment, "pip").exists()):
        say(f"Making a virtual environment in {environment}")
        if not succeeds(sys.executable, "-m", "venv", environment):
            sys.exit("Python could not make a virtual environment. On Debian or Ubuntu, install python3-venv.")
    return python


def pip_install(python: Path, *requirements: str) -> str:
    """Gives pip's complaint, or nothing if all went well."""
    options = ("--disable-pip-version-check", "--only-binary", COMPILED, "--constraint", str(CONSTRAINTS))
    command = [str(python), "-m", "pip", "install", *options, *requirements]
    result = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    return (result.stdout.decode(errors="replace") or "pip failed.") if result.returncode else ""


def explain(complaint: str) -> str:
    """Without a network pip finds no version either, so that is ruled out first."""
    if re.search(r"ConnectionError|ConnectTimeout|ReadTimeout|ProxyError|SSLError|connection broken", complaint):
        return "The package index cannot be reached. Check the network and any proxy, and run this again."
    if "No space left" in complaint:
        return "The disk is full. Free 2 GB, and run this again."
    patterns = (r"No matching distribution found for ([\w.-]+)", r"requested \(constraint\) ([\w.-]+)")
    missing = next(filter(None, (re.search(pattern, complaint) for pattern in patterns)), None)
    if missing is None:
        return "The installation failed; pip's reason is above."
    macos = platform.mac_ver()[0]
    system = f"macOS {macos}" if macos else platform.system()
    remedy = "Use Python 3.11 to 3.14, in 64 bits" + (", on macOS 14 or later" if macos else "")
    return (
        f"The pinned {missing[1]} has no wheel for Python {platform.python_version()} on {system} "
        f"({platform.machine()}). {remedy}; delete the virtual environment first. "
        "Or let pip choose other versions, which are untested: python3 -m pip install ."
    )


def install(python: Path, *requirements: str) -> None:
    say("Installing the pinned libraries. The first time, this takes a few minutes.")
    if complaint := pip_install(python, *requirements):
        sys.exit("\n".join([*complaint.splitlines()[-20:], "", explain(complaint)]))
    if pip_install(python, "cvxopt"):
        say("cvxopt cannot be installed on this system, so the dSVM is missing. Everything else works.")


def prepare(environment: Path, for_tests: bool) -> Path:
    """Installs only if the pins, the project's description or its place have changed."""
    recipe = CONSTRAINTS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    wanted, stamp = hashlib.sha256(recipe).hexdigest(), environment / "bcidesk-installed"
    python = make_environment(environment)
    installed = stamp.read_text(encoding="ascii") if stamp.exists() else ""
    if installed != f"{wanted} dev" and (for_tests or installed != wanted):
        install(python, "--editable", ".[dev]" if for_tests else ".")
        stamp.write_text(f"{wanted} dev" if for_tests else wanted, encoding="ascii")
    return python


def provide_qt_libraries() -> None:
    sys.path.insert(0, str(ROOT))
    from bcidesk.display import install_line, missing_qt_packages

    packages = missing_qt_packages()
    if packages and shutil.which("apt-get") and hasattr(os, "geteuid") and os.geteuid() == 0:
        say(f"Installing the system libraries that Qt needs: {' '.join(packages)}")
        os.environ["DEBIAN_FRONTEND"] = "noninteractive"
        succeeds("apt-get", "update", "-qq")
        succeeds("apt-get", "install", "-qq", "--yes", "--no-install-recommends", *packages)
        packages = missing_qt_packages()
    if packages:
        say(f"The console needs system libraries that are missing. Install them with:\n{install_line(packages)}")


def hand_over(command: list[str]) -> int:
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows has no exec. The child gets Ctrl+C too, and must be left to close its recording.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"bcidesk needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    python = str(prepare(Path(os.environ.get("BCIDESK_VENV") or ROOT / ".venv").absolute(), testing))
    provide_qt_libraries()
    if testing:
        os.chdir(ROOT)
        # The tests start dozens of processes, and each would compile the source again.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        return hand_over([python, "-m", "pytest", "--numprocesses", "3", "--dist", "worksteal", *arguments[1:]])
    return hand_over([python, "-P", "-m", "bcidesk", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
