import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcidesk.console.panels.feed import Feed
from bcidesk.console.panels.scope.conditioning import AS_RECORDED, Conditioner, ScopeView
from bcidesk.console.panels.scope.raster import Columns, Raster
from bcidesk.console.panels.scope.widget import Scope
from bcidesk.console.toolkit.theme import PLOT, WARNING
from bcidesk.dsp.stream import Chunk
from bcidesk.markers import Event
from tests.builders import noise, stream_info


@given(st.floats(0.1, 40), st.integers(1, 300))
def test_columns_do_not_depend_on_chunk_size_and_hide_no_sample(step, size):
    traces = np.random.default_rng(0).normal(size=(2, 400))
    low, high = Columns(step, 0).add(traces)
    columns = Columns(step, 0)
    pieces = [columns.add(traces[:, start : start + size]) for start in range(0, 400, size)]
    np.testing.assert_allclose(np.hstack([piece[0] for piece in pieces]), low, atol=1e-9)
    np.testing.assert_allclose(np.hstack([piece[1] for piece in pieces]), high, atol=1e-9)
    owners = (np.arange(400) / step).astype(int)
    drawn = owners < low.shape[1]
    assert (traces[:, drawn] <= high[:, owners[drawn]] + 1e-9).all()
    assert (traces[:, drawn] >= low[:, owners[drawn]] - 1e-9).all()


def test_new_columns_wrap_round_and_leave_the_old_ones_alone():
    raster = Raster(10, 100, [0xFFFFFFFF], 0xFF000000, 1.0)
    raster.draw(9, np.zeros((1, 9)), np.zeros((1, 9)))
    before = raster.pixels.copy()
    raster.draw(11, np.zeros((1, 2)), np.full((1, 2), 0.25))
    assert np.flatnonzero((raster.pixels != before).any(axis=0)).tolist() == [0, 9]
    assert np.flatnonzero(raster.pixels[:, 0] == 0xFFFFFFFF).tolist() == list(range(25, 50))


def test_a_channel_marked_bad_stays_out_of_the_average_reference():
    info = stream_info()
    samples = noise(info, 1).samples.T
    spoiled = samples.copy()
    spoiled[0] *= 1000
    traces = [Conditioner(info, ScopeView(), {"Fp1"})(signal)[1:] for signal in (samples, spoiled)]
    np.testing.assert_allclose(*traces)


@pytest.fixture
def scope(qtbot, state):
    scope = Scope(Feed())
    qtbot.addWidget(scope)
    scope.resize(566, 240)
    scope.show()
    scope.set_view(ScopeView(band=None, reference=AS_RECORDED))
    return scope


def colours_along(scope, share):
    scope.refresh_now()
    image, area = scope.grab().toImage(), scope.area
    y = area.top() + int(share * area.height())
    return np.array([image.pixelColor(x, y).name() for x in range(area.left(), area.right() + 1)])


def test_a_spike_of_one_sample_and_its_marker_appear_at_their_time_and_go_with_a_reset(scope):
    info = stream_info(["Cz"], 2048.0)
    samples, stamps = np.full((6 * 2048, 1), 30_000.0), 100 + np.arange(6 * 2048) / 2048
    samples[4 * 2048] += 20
    scope.feed.reset(info)
    scope.feed.push([Chunk(samples, stamps), Event(102.0, "cue/left_hand")])
    colours = colours_along(scope, 0.2)
    assert np.flatnonzero(colours == WARNING) == pytest.approx([100], abs=1.5)
    assert np.flatnonzero((colours != PLOT) & (colours != WARNING)).mean() == pytest.approx(300, abs=1.5)
    scope.feed.reset(info)
    scope.feed.push([Chunk(samples[:4096], stamps[:4096])])
    assert set(colours_along(scope, 0.2)) == {PLOT}
