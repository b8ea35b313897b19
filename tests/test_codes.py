import hashlib
import json

from bcidesk.codes import CODES, FIRST_SHARED_BYTE, marker_number, trigger_byte
from tests.cli.shell import bcidesk


def test_no_two_markers_share_a_number_and_each_fits_a_byte():
    listed = bcidesk("codes", "--json").json["codes"]
    assert listed == CODES
    assert len(set(listed.values())) == len(listed)
    assert all(0 < code < FIRST_SHARED_BYTE for code in listed.values())


def test_numbers_that_were_given_out_never_change():
    """A new marker takes a number from 140 up, which leaves this digest alone."""
    given = json.dumps(sorted(item for item in CODES.items() if item[1] < 140))
    assert hashlib.sha256(given.encode()).hexdigest()[:12] == "b1b537262b1a"


def test_other_markers_follow_the_rule():
    assert marker_number("trigger/5") == 1005
    # 0xCBF43926 is CRC-32's published check value.
    assert marker_number("123456789") == 100_000_000 + 0xCBF43926 % 900_000_000
    labels = [f"Stimulus/S{n:3}" for n in range(256)] + ["trigger/5", "trigger/05", "trigger/" + "9" * 5000, "é", ""]
    assert len({marker_number(label) for label in labels}) == len(labels)
    assert all(FIRST_SHARED_BYTE <= trigger_byte(label) <= 255 for label in labels)
