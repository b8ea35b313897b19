import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bcidesk.dsp.electrodes import BIOSEMI32, position_of, standard_positions
from bcidesk.errors import BcideskError
from bcidesk.storage.interpretation.caps import apply_cap, bank_labels, needs_cap
from tests.builders import stream_info

BANKED = stream_info([*bank_labels(64), "EXG1"])


@pytest.fixture
def wear(tmp_path):
    def apply(content, info=BANKED, suffix=".csv"):
        path = tmp_path / f"cap{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return apply_cap(info, str(path))

    return apply


@pytest.mark.parametrize(("cap", "inputs"), [("biosemi32", ["A8", "A32", "A23"]), ("BioSemi64", ["A13", "B16", "B18"])])
def test_the_two_caps_put_the_motor_electrodes_on_their_own_inputs(cap, inputs):
    capped = apply_cap(BANKED, cap, {"EX1": "eog"})
    assert [BANKED.names[capped.names.index(name)] for name in ("C3", "Cz", "C4")] == inputs
    assert len(capped.indices("eeg")) == int(cap[-2:])
    assert capped.channels[-1].type == "eog"
    assert apply_cap(capped, cap) == capped
    assert needs_cap(BANKED)
    assert not needs_cap(capped)


@pytest.mark.parametrize(
    ("names", "cap", "roles", "words"),
    [
        (bank_labels(32), "biosemi64", {}, "sends only 32"),
        (["C3", "C4"], "biosemi32", {}, "already names its channels"),
        (BIOSEMI32, "biosemi33", {}, "no cap or cap file"),
        (BIOSEMI32, None, {"EX9": "eog"}, "no channel EX9"),
    ],
)
def test_a_cap_or_role_that_does_not_fit_is_refused(names, cap, roles, words):
    with pytest.raises(BcideskError, match=words):
        apply_cap(stream_info(names), cap, roles)


def test_input_c3_of_a_128_channel_amplifier_is_not_taken_for_electrode_c3():
    info = apply_cap(stream_info(bank_labels(128)), None)
    assert info.names[66] == "C03"
    assert position_of(info.channels[66]) is None


@pytest.mark.parametrize(
    "content",
    [
        "A1,C3\nA2,Cz\nA3,C4\n",
        "A3 C4\nA1 c3\nA2 CZ",
        "A1 = C3\nA2 = Cz\nA3 = C4",
        "C3\nCz\nC4\n",
        "C3\xa0,A1\nCz,A2\nC4,A3",
        "1\tC3\n2\tCz\n3\tC4",
        "# ours\r\nName;Channel;;\r\n'C3';A1;;\r\n;;;\r\nCz;A2;;\r\nC4;A3;;\r\n".encode("utf-16"),
        '\ufeffsep=,\nMotor cap\n"label","name"\n"A1","C3"\n"A2", "Cz"\n"A3","C4"',
    ],
)
def test_name_maps_as_people_save_them(wear, content):
    assert wear(content).names[:4] == ("C3", "Cz", "C4", "A4")


@pytest.mark.parametrize(
    ("content", "suffix"),
    [
        ("FidNz 0 9 0\nFidT9 -7 0 0\nA1 -6.0 0.0 8.0\nA2 0 0 10\nA3 6 0 8", ".sfp"),
        ("name\tx\ty\tz\nNz\t9\t0\t0\nA1\t0\t6\t8\nA2\t0\t0\t9\nA3\tn/a\tn/a\tn/a", ".tsv"),
        ("Channel;Name;X (mm);Y (mm);Z (mm);Type\nA1;Left;-0,6;0;0,8;EEG\nEX1;Eye;;;;EOG", ".csv"),
        ("Electrode\tθ (Inclination)\tφ (Azimuth)\nA1\t-36.87\t0\nA3\t0\t0", ".txt"),
    ],
)
def test_positions_face_forward_whatever_the_format(wear, content, suffix):
    assert wear(content, suffix=suffix).channels[0].position == pytest.approx((-0.6, 0, 0.8), abs=1e-3)


def test_an_eeglab_file_names_numbered_channels_in_order(wear):
    info = wear("1 -90 0.2 C3\n2 0 0.2 Fz\n3 90 0.2 C4\n", stream_info(["Ch1", "Ch2", "Ch3"]), ".loc")
    assert info.names == ("C3", "Fz", "C4")
    assert info.channels[0].position == pytest.approx(standard_positions()["C3"], abs=0.05)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "0 electrodes"),
        ("A1,\nA2,", "only inputs"),
        ("A1,C3\nA2,c3", "C3 twice"),
        ("A1,C3\nA2,C4,1,oops,3", "line 2"),
        ("name,type\nA1,brain", "type 'brain'"),
        ("X1,C3\nX2,C4", "is for channels called X1, X2"),
        ("A1,C3\n" * 5000, "at most 1024"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_cap_file_is_refused_with_the_cause(wear, content, words):
    with pytest.raises(BcideskError, match=words):
        wear(content)


CELLS = st.sampled_from(
    ["A1", "A2", "C3", "Nz", "name", "x", "y", "z", "theta", "type", "eog", "", '"', "1", "-2,5", "1e999"]
)


@settings(max_examples=200)
@given(rows=st.lists(st.lists(CELLS | st.text(max_size=3), max_size=6), max_size=5), mark=st.sampled_from(",;\t "))
def test_any_table_is_applied_or_refused_in_words(wear, rows, mark):
    with contextlib.suppress(BcideskError):
        assert len(set(wear("\n".join(mark.join(row) for row in rows)).names)) == len(BANKED.names)
