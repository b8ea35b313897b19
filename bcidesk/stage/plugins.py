"""What installed packages announce through entry points."""

import sys
from importlib.metadata import EntryPoint, entry_points

from bcidesk.folders import plugins_folder


def announced(group: str) -> dict[str, EntryPoint]:
    # The desktop bundle has no site-packages to install into.
    folder = plugins_folder()
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
    return {point.name: point for point in entry_points(group=group)}
