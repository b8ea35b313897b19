import numpy as np

from bcidesk.dsp.electrodes import BIOSEMI32, standard_positions, unit_vectors
from bcidesk.sources.simulator.person import lead_field


def test_the_lead_field_agrees_with_the_four_shell_sphere_of_mne():
    import mne

    electrodes = unit_vectors([standard_positions()[name] for name in BIOSEMI32])
    places = np.array([[-0.45, 0.0, 0.6], [0.2, -0.7, 0.3], [0.0, 0.2, 0.4]])
    moments = unit_vectors([[-0.6, 0, 0.8], [1, 0, 0], [0, 1, 1]])
    with mne.use_log_level("error"):
        info = mne.create_info(list(BIOSEMI32), 128, "eeg")
        positions = dict(zip(BIOSEMI32, 0.09 * electrodes, strict=True))
        info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
        dipoles = mne.Dipole(np.arange(3.0), 0.09 * places, np.ones(3), moments, np.ones(3))
        forward, _ = mne.make_forward_dipole(dipoles, mne.make_sphere_model((0, 0, 0), 0.09), info)
    theirs, ours = forward["sol"]["data"], lead_field(electrodes, places, moments)
    np.testing.assert_allclose(ours / np.abs(ours).max(), theirs / np.abs(theirs).max(), atol=0.02)
