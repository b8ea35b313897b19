"""Work for background jobs. It imports little, as each job starts a new interpreter."""

import os
import time

from bcidesk.errors import BcideskError


def introduce(report):
    report(0.5, "half way")
    return os.getpid(), os.nice(0) if hasattr(os, "nice") else None


def refuse(report):
    raise BcideskError("<b>Too few trials.</b>")


def die(report):
    os._exit(3)


def hang(report):
    report(0.1, str(os.getpid()))
    time.sleep(600)
