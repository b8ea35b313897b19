import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from bcidesk.analysis.reports.figures import channel_map
from bcidesk.dsp.electrodes import BIOSEMI32
from bcidesk.dsp.stream import Channel


def test_a_reports_map_has_a_lone_peak_in_full_colour_under_its_name():
    axes = Figure().add_subplot()
    channel_map(axes, [*map(Channel, BIOSEMI32)], 1.0 * (np.array(BIOSEMI32) == "FC5"), "", (-1, 1), "RdBu_r")
    picture, reach = axes.images[0].get_array(), axes.images[0].get_extent()[1]
    for text in axes.texts:
        column, row = ((1 + np.array(text.get_position()) * [1, -1] / reach) / 2 * len(picture)).astype(int)
        expected = colormaps["RdBu_r"](1.0 if text.get_text() == "FC5" else 0.5)
        np.testing.assert_allclose(picture[row, column], expected, atol=0.06)
