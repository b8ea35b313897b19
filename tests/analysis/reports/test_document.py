import pytest

from bcidesk.analysis.reports.destination import save_report
from bcidesk.analysis.reports.document import render
from bcidesk.analysis.reports.page import Figure, Page, Section, Table
from tests.analysis.reports.made import Draft
from tests.analysis.reports.reading import read
from tests.cli.shell import bcidesk

TEXTS = ["<b>x</b>", "=1+1", "@SUM(A1)", " -2+3", "$\\frac$", '"><script>', "{{ 7 * 7 }}", "名前"]


def test_users_text_stays_text_in_the_page_its_figures_and_its_tables(tmp_path):
    figure = Figure(TEXTS[0], lambda axes: axes.set_title(" ".join(TEXTS) + "\x00"))
    table = Table("People", {"=name": "", "Score": ".1f"}, [(text, -1.25) for text in TEXTS])
    page = Page(TEXTS[0], TEXTS[5], "good", TEXTS, [Section(TEXTS[0], [*TEXTS, figure, table])], TEXTS)
    save_report(render(page), tmp_path / "report.html")
    reading = read(tmp_path / "report.html")
    assert reading.tags.isdisjoint({"b", "script", "link"})
    assert all(text in reading.text and text in reading.figures[0] for text in TEXTS)
    assert all(address.startswith(("data:", "#")) for address in reading.addresses)
    assert reading.tables["people.csv"][:5] == [
        ["'=name", "Score"],
        *([text, "-1.25"] for text in ("<b>x</b>", "'=1+1", "'@SUM(A1)", "' -2+3")),
    ]
    assert "simulated" not in reading.text + reading.figures[0]


@pytest.mark.parametrize("name", ["run.xdf", "disguised.html", "run.xdf/report.html"])
def test_a_report_never_replaces_a_recording(tmp_path, name):
    content = Draft(2).save(tmp_path / "run.xdf").read_bytes()
    (tmp_path / "disguised.html").write_bytes(content)
    outcome = bcidesk("report", "recording", tmp_path / "run.xdf", "--out", tmp_path / name)
    assert (outcome.code, name in outcome.err.replace("\\", "/")) == (2, True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content, content]


def test_an_earlier_report_is_replaced(tmp_path):
    for conclusion in ("First.", "Second."):
        save_report(render(Page("Title", conclusion, "good", [], [])), tmp_path / "report.html")
    assert "Second." in read(tmp_path / "report.html").text


@pytest.mark.parametrize(("words", "remedy"), [(["nope"], "Choose from"), (["loc", "--model", "x"], "--model")])
def test_an_unknown_kind_or_a_useless_option_is_refused(tmp_path, words, remedy):
    outcome = bcidesk("report", *words, tmp_path, "--out", tmp_path / "report.html")
    assert (outcome.code, remedy in outcome.err) == (2, True)
