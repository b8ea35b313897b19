"""Keeps LSL on this machine. liblsl falls back to multicast, silently, if its configuration is missing or malformed."""

import atexit
import configparser
import os
import shutil
import tempfile
import uuid
from pathlib import Path

TEMPLATE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -2
"""


def check(path):
    """Raises unless the file confines LSL and is free of everything that liblsl is known to choke on."""
    text = Path(path).read_bytes().decode("ascii")
    parser = configparser.ConfigParser(strict=True, comment_prefixes=(), interpolation=None)
    parser.read_string(text)
    values = [value for section in parser.values() for value in section.values()]
    confined = (
        parser["multicast"]["ResolveScope"] == "machine"
        and parser["multicast"]["MachineAddresses"] == parser["lab"]["KnownPeers"] == "{127.0.0.1}"
        and "AddressesOverride" not in parser["multicast"]
    )
    if not confined or not all(values) or "#" in text or ";" in text:
        raise ValueError(f"{path} would not keep LSL on loopback")


def confine_lsl():
    """Call before any LSL call. Child processes inherit the setting, and see only this process tree's streams."""
    folder = Path(tempfile.mkdtemp(prefix="bcidesk-lsl-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = folder / "lsl_api.cfg"
    path.write_text(TEMPLATE.format(session=uuid.uuid4().hex), encoding="ascii")
    check(path)
    os.environ["LSLAPICFG"] = str(path)
    return path
