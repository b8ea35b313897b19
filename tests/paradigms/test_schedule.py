from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bcidesk.markers import IMAGERY_CLASSES
from bcidesk.paradigms.common.schedule import balanced, scripted_guesses

class_sets = st.integers(2, 5).map(lambda count: IMAGERY_CLASSES[:count])


@given(class_sets, st.integers(1, 200))
def test_cues_are_balanced_at_the_end_and_nearly_so_wherever_a_run_is_cut(classes, count):
    cues = balanced(classes, count, np.random.default_rng(count))
    imbalances = [np.ptp([cues[:stop].count(name) for name in classes]) for stop in range(count + 1)]
    assert len(cues) == count
    assert imbalances[-1] <= 1
    assert max(imbalances) <= 5


@given(class_sets, st.integers(1, 200), st.floats(0, 0.5))
def test_each_class_gets_its_share_of_wrong_guesses(classes, count, share):
    rng = np.random.default_rng(count)
    cues = balanced(classes, count, rng)
    guesses = scripted_guesses(cues, classes, share, rng)
    wrong = Counter(cue for cue, guess in zip(cues, guesses, strict=True) if cue != guess)
    assert all(wrong[name] == round(share * cues.count(name)) for name in classes)
