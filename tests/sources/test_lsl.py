import time

import numpy as np
import pylsl
import pytest

from bcidesk.errors import BcideskError
from bcidesk.sources.discovery import FoundStream
from bcidesk.sources.lsl import finder
from bcidesk.sources.lsl.identity import belongs_to, is_restart
from tests.cli.shell import bcidesk
from tests.sources.amplifiers import Received, counts, fresh_name, marker_outlet, outlet


def test_samples_keep_their_type_unit_and_stamps_and_only_the_sources_own_markers_come(connect):
    name = fresh_name()
    amplifier = outlet(name, [("EEG FPz-REF", "EEG", "nV"), ("t3", "", "nV"), ("VEOG", "", "mV")], dtype="int32")
    own = marker_outlet(f"{name}-markers")
    strangers = [marker_outlet(other) for other in ("Markers", f"{name}-2-markers", "bcidesk-markers")]
    source = connect(f"lsl:{name}")
    sent = np.arange(150, dtype=np.int32).reshape(50, 3) + 2**30
    stamps = pylsl.local_clock() + np.arange(50) // 10 / 10
    own.push_sample(["769"], stamps[20])
    own.push_sample([b"caf\xe9"], stamps[30])
    amplifier.push_chunk(sent, stamps.tolist())
    got = Received(source).until_samples(50)
    got.until(lambda: len(got.events) == 2)
    assert [(c.name, c.type, c.unit) for c in source.info.channels] == [
        ("Fpz", "eeg", "nanovolts"),
        ("T7", "eeg", "nanovolts"),
        ("VEOG", "eog", "millivolts"),
    ]
    assert got.chunk.samples.dtype == np.int32
    np.testing.assert_array_equal(got.chunk.samples, sent)
    np.testing.assert_allclose(got.chunk.stamps, stamps, atol=0.02, rtol=0)
    assert got.labels == ["cue/left_hand", "café"]
    assert got.events[0].time == pytest.approx(stamps[20], abs=0.02)
    assert not any(stranger.have_consumers() for stranger in strangers)


def test_the_biosemi_connector_gets_a_cap_roles_triggers_and_health(connect):
    name = fresh_name()
    layout = [("Trig1", "Trigger")] + [(f"A{n}", "EEG") for n in range(1, 33)] + [(f"EX{n}", "EXG") for n in (1, 2)]
    amplifier = outlet(name, [(*channel, "microvolts") for channel in layout], rate=2048)
    source = connect(f"lsl:{name}", cap="biosemi32", roles={"ex1": "eog"}, events={"2": "feet"})
    words = np.repeat([-8192000, -8191999, -8192000, -8191998, -8192000 + (1 << 22)], 20)
    amplifier.push_chunk(np.column_stack([words, counts(100, 34) / 32]))
    got = Received(source).until_samples(100)
    assert [source.info.names[index] for index in (8, 23, 32)] == ["C3", "C4", "Cz"]
    assert [source.info.channels[index].type for index in (0, 33, 34)] == ["trigger", "eog", "misc"]
    assert got.labels == ["trigger/1", "cue/feet"]
    assert got.health == {"Battery": ("low", False), "CMS": ("in range", True)}


def test_two_streams_of_one_name_are_listed_and_refused_until_one_is_chosen(connect):
    name = fresh_name()
    first, second = outlet(name, source_id="room-1"), outlet(name, source_id="room-2")
    with pytest.raises(BcideskError, match=r"2 LSL streams.*host .*room-\d.*host .*room-\d.*--source-id"):
        connect(f"lsl:{name}")
    listed = bcidesk("streams", "--json").json["streams"]
    assert [stream["source_id"] for stream in listed if stream["name"] == name] == ["room-1", "room-2"]
    connect(f"lsl:{name}", source_id="room-2")
    assert (first.have_consumers(), second.have_consumers()) == (False, True)


def test_a_missing_stream_is_refused_with_what_was_seen(connect, monkeypatch):
    monkeypatch.setattr(finder, "PATIENCE_SECONDS", 0)
    _visible = outlet(name := fresh_name())
    with pytest.raises(BcideskError, match=f"No LSL stream called 'absent'.*{name}"):
        connect("lsl:absent")


def test_a_chosen_numeric_marker_stream_is_picked_up_when_it_comes_late(connect):
    name, codes = fresh_name(), fresh_name()
    _amplifier = outlet(name)
    got = Received(connect(f"lsl:{name}", marker_streams=(codes,), events={"7": "feet"}))
    late = marker_outlet(codes, "int32")
    got.until(late.have_consumers)
    for code in (7, 770, 12):
        late.push_sample([code])
    got.until(lambda: len(got.events) == 3)
    assert got.labels == ["cue/feet", "cue/right_hand", "12"]
    assert f"{codes} is not there yet" in got.warnings


def test_a_dead_outlets_tail_is_kept_another_rate_is_refused_and_a_restart_is_reattached(connect):
    amplifier = outlet(name := fresh_name())
    got = Received(connect(f"lsl:{name}"))
    amplifier.push_chunk(np.full((30, 2), 1.0))
    time.sleep(0.5)
    del amplifier
    time.sleep(0.2)
    got.until_samples(30)

    amplifier = outlet(name, rate=200)
    got.until(lambda: amplifier.push_sample([2.0, 2.0]) or "200 Hz instead of 100 Hz" in got.warnings)  # noqa: F821
    del amplifier
    restarted = outlet(name)
    got.until(lambda: restarted.push_sample([3.0, 3.0]) or got.count > 60)
    assert set(got.chunk.samples[30:].ravel()) == {3.0}
    assert next(d.reconnected for d in got.deliveries if d.chunk and d.chunk.samples[0, 0] == 3)


def test_volts_declared_as_microvolts_are_warned_of(connect):
    amplifier = outlet(name := fresh_name())
    got = Received(connect(f"lsl:{name}"))
    amplifier.push_chunk(np.random.default_rng(0).normal(0, 1e-5, (100, 2)))
    assert "not plausible" in got.until_samples(100).warnings


def test_an_mne_lsl_player_is_read_in_volts_with_its_annotations(connect, tmp_path):
    import mne
    from mne_lsl.player import PlayerLSL

    volts = np.random.default_rng(0).normal(0, 1e-5, (2, 200))
    raw = mne.io.RawArray(volts, mne.create_info(["C3", "C4"], 200, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0.2, 0.7], [0.1, 0], ["left_hand", "blink"]))
    with PlayerLSL(raw, name=(name := fresh_name()), source_id=fresh_name(), annotations=True):
        source = connect(f"lsl:{name}")
        got = Received(source).until_samples(200)
        got.until(lambda: set(got.labels) == {"cue/left_hand", "blink"})
    assert set(got.chunk.samples[:, 0]) <= set(volts[0])
    assert source.info.to_microvolts(got.chunk.samples).std() == pytest.approx(10, rel=0.2)


def test_identity_needs_the_same_host_and_survives_an_id_that_pylsl_made_up():
    amplifier = FoundStream("EEG", "EEG", 8, 250, "lab-1", "-4242424242424242424")
    markers = FoundStream("EEG-markers", "Markers", 1, 0, "lab-1", "")
    assert is_restart(amplifier, amplifier._replace(source_id="1717171717171717171"))
    assert not is_restart(amplifier, amplifier._replace(host="lab-2"))
    assert not is_restart(amplifier, amplifier._replace(source_id="serial-9"))
    assert belongs_to(markers, amplifier, name_is_unique=True)
    assert not belongs_to(markers, amplifier, name_is_unique=False)
    assert not belongs_to(markers._replace(host="lab-2"), amplifier, name_is_unique=True)


def test_a_name_in_a_windows_code_page_does_not_break_the_search(monkeypatch):
    monkeypatch.setattr(pylsl.info.lib, "lsl_get_name", lambda _: "Verstärker".encode("cp1252"))
    assert FoundStream.of(pylsl.StreamInfo("x", "EEG", 1, 100, "float32", "id")).name == "Verstärker"
