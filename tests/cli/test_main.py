import io
import sys

import pytest

from bcidesk.cli.main import main
from bcidesk.storage.recorder import Recorder
from tests.builders import noise, stream_info


def test_a_name_that_the_code_page_of_stdout_lacks_is_escaped(tmp_path, monkeypatch):
    recorder = Recorder(tmp_path / "take.xdf", stream_info(), {"subject": "Łódź"}, (), 100.0)
    recorder.write_chunk(noise(stream_info(), 1))
    recorder.close()
    out = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "argv", ["bcidesk", "info", str(recorder.path)])
    with pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code
    assert r"\u0141ód\u017a" in out.buffer.getvalue().decode("cp1252")
