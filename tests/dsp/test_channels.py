import pytest

from bcidesk.dsp.channels import describe_channels


def test_names_are_standard_and_unique():
    channels = describe_channels(["FPz", "Fc5.", "EEG C3-REF", "T3", "c3", "C3-2", "", "Mine\n"])
    assert [channel.name for channel in channels] == ["Fpz", "FC5", "C3", "T7", "C3-3", "C3-2", "Ch7", "Mine"]


@pytest.mark.parametrize(
    ("label", "declared", "kind"),
    [
        ("A1", "", "eeg"),
        ("Trig1", "Trigger", "trigger"),
        ("Status", "EEG", "trigger"),
        ("STI 014", "stim", "trigger"),
        ("EX1", "EXG", "misc"),
        ("EXG8", "", "misc"),
        ("Right AUX", "EEG", "misc"),
        ("EOG-left", "", "eog"),
        ("EKG", "", "ecg"),
        ("C3", "ECoG", "ecog"),
        ("0113", "grad", "meg"),
        ("X", "Gaze", "misc"),
    ],
)
def test_types_come_from_the_declaration_or_a_telling_label(label, declared, kind):
    assert describe_channels([label], [declared])[0].type == kind


def test_units_are_normalised_and_a_trigger_has_none():
    channels = describe_channels([*"abcdef", "Trig1"], units=["µV", "V", "mv", "", "-6", "bpm", "microvolts"])
    expected = ["microvolts", "volts", "millivolts", "microvolts", "microvolts", "bpm", "none"]
    assert [channel.unit for channel in channels] == expected
