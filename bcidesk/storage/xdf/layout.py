"""XDF's constants, and the names of bcidesk's own streams."""

import re

import numpy as np

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
# The byte before each sample: how many bytes of time stamp follow.
STAMPED, UNSTAMPED = 8, 0
# No clock reads this many seconds, so a larger stamp is damage.
LATEST_TIME = 1e14

TEXT = "string"
DTYPES = {"int8": "<i1", "int16": "<i2", "int32": "<i4", "int64": "<i8", "float32": "<f4", "double64": "<f8"}

MARKER_STREAM = "bcidesk-markers"
DECODER_STREAM = "bcidesk-decoder"
LOG_STREAM = "bcidesk-log"
OWN_STREAMS = (MARKER_STREAM, DECODER_STREAM, LOG_STREAM)
# As `can_drop_samples`, it makes pyxdf keep the stamps rather than smear gaps over them. The capital matters: "true"
# sends MATLAB's reader into a quadratic routine for video frames, which leaves FieldTrip without a rate.
KEEP_STAMPS = "True"
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]|&#0?[0-2]?[0-9];|&#3[01];")


def as_xml_text(text: str) -> str:
    """Without the characters that XML forbids, which liblsl writes by their numbers."""
    return _NOT_IN_XML.sub(" ", text)


def stamped_row(channel_format: str, channels: int) -> np.dtype:
    """One numeric sample with its time stamp, as it lies in the file."""
    return np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", DTYPES[channel_format], (channels,))])
