"""What the samples themselves say: which channels cannot be EEG, and whether their unit can be right."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.stream import StreamInfo

Finding = Literal["counter", "codes", "flat", "slow", "faint"]

# The spread of an EEG channel within a second, in µV. Bad contacts and dry electrodes stay inside this range too.
PLAUSIBLE_MICROVOLTS = (0.1, 5000.0)
# Where another unit must put the spread to be believed.
TYPICAL_MICROVOLTS = (0.5, 1000.0)
UNIX_SECONDS = (1e9, 4e9)

_FEWEST_SAMPLES = 16
# An electrode that has come off sits still too, but at the end of the amplifier's range.
_RAILED = 999.0
_SELDOM = 0.15
_MOST_CODES = 256


def judge_channels(samples: Array, doubtful: Sequence[int], eeg: Sequence[int]) -> dict[int, Finding]:
    """Those of the `doubtful` columns that are no EEG. Where nothing looks like EEG, nothing stands out."""
    columns = {index: _finite(samples[:, index]) for index in eeg}
    found = {index: finding for index in doubtful if (finding := _judge(columns[index]))}
    spreads = {index: float(values.std()) for index, values in columns.items() if index not in found and len(values)}
    if not any(spreads.values()):
        return {}
    if np.percentile(list(spreads.values()), 75) > 1:
        faint = [index for index in doubtful if 0 < spreads.get(index, 0) < PLAUSIBLE_MICROVOLTS[0]]
        found |= {index: "faint" for index in faint if abs(columns[index].mean()) < _RAILED}
    return found


def counts(values: Array) -> bool:
    """Whether it rises as a counter or a clock does. A counter may wrap round, and a clock may stutter."""
    values = _finite(values)
    steps = np.diff(values)
    if len(values) < _FEWEST_SAMPLES:
        return False
    if np.median(values) > UNIX_SECONDS[0] and (steps >= 0).mean() > 0.9:
        return True
    rises = steps[steps > 0]
    if len(rises) < max(8, 0.9 * np.count_nonzero(steps)):
        return False
    return len(rises) > 500 or bool(np.isclose(rises, np.median(rises), rtol=0.01).mean() > 0.8)


def typical_spread(info: StreamInfo, samples: Array) -> float | None:
    """In µV: the median over EEG channels and seconds. None if there is no EEG, or it is flat."""
    eeg, length = info.indices("eeg"), max(int(info.rate), _FEWEST_SAMPLES)
    seconds = np.array_split(samples[:, eeg], max(len(samples) // length, 1))
    with np.errstate(all="ignore"):
        spreads = np.ravel([(second * info.scales[eeg]).std(axis=0) for second in seconds if len(second)])
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(spreads)) if len(spreads) else None


def amplitude_doubt(info: StreamInfo, samples: Array) -> str:
    """Empty if the EEG is of a plausible size."""
    spread = typical_spread(info, samples)
    if spread is None or PLAUSIBLE_MICROVOLTS[0] <= spread <= PLAUSIBLE_MICROVOLTS[1]:
        return ""
    return (
        f"The EEG varies by about {spread:.2g} µV, which is not plausible. It is read in "
        f"{info.channels[info.indices('eeg')[0]].unit}; if that is wrong, give the unit (--unit). "
        "Otherwise check the electrodes."
    )


def _judge(values: Floats) -> Finding | None:
    if len(values) < _FEWEST_SAMPLES:
        return None
    if counts(values):
        return "counter"
    changing = np.count_nonzero(np.diff(values)) / len(values)
    if abs(np.median(values)) > _RAILED:
        return None
    if not changing:
        return "flat"
    resting = max((values == 0).mean(), (values == -1).mean())
    coded = values.min() >= -1 and (values == np.rint(values)).all() and len(np.unique(values)) <= _MOST_CODES
    if coded and (resting > 0.5 or (resting and changing < _SELDOM)):
        return "codes"
    return "slow" if changing < _SELDOM else None


def _finite(values: Array) -> Floats:
    return values[np.isfinite(values)].astype(float)
