"""The running accuracy, and the latest trials."""

from collections.abc import Sequence

from bcidesk.console import theme
from bcidesk.console.feed import Feed
from bcidesk.console.panel import FeedPanel
from bcidesk.console.widgets import Label, Table, column, row, spoken
from bcidesk.learn.results import Decision, accuracy

LISTED = 100
VERDICTS = {True: ("✓ ", theme.GOOD), False: ("✕ ", theme.BAD), None: ("", theme.MUTED)}


def describe_score(decisions: Sequence[Decision], simulated: bool) -> str:
    """`14 of 18 correct, 1 dropped, simulated`."""
    scored = [decision.correct for decision in decisions if decision.correct is not None]
    dropped = sum(not decision.probabilities for decision in decisions)
    parts = [f"{sum(scored)} of {len(scored)} correct" if scored else "no scored trial"]
    return ", ".join(parts + [f"{dropped} dropped"] * bool(dropped) + ["simulated"] * simulated)


class DecisionList(FeedPanel):
    interval = 0.2

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.accuracy, self.score = Label("–", "figure"), Label(role="muted", wrap=True)
        self.table = Table("Trial", "Cue", "Decision")
        self.table.setMinimumSize(200, 60)
        self._listed: list[Decision] | None = None
        self.setLayout(column(row(self.accuracy, (self.score, 1)), (self.table, 1), spacing=4))

    def restart(self) -> None:
        self._listed = None

    def refresh(self) -> None:
        decisions, info = self.feed.decisions, self.feed.info
        if decisions == self._listed:
            return
        self._listed, share = list(decisions), accuracy(decisions)
        self.accuracy.setText("–" if share is None else f"{share:.0%}")
        score = describe_score(decisions, info is not None and info.simulated)
        self.score.setText(score if decisions else "Accuracy appears after the first cued trial.")
        latest = list(enumerate(decisions, 1))[: -LISTED - 1 : -1]
        self.table.fill((str(number), spoken(d.label or "unknown"), _verdict(d)) for number, d in latest)
        for line, (_, decision) in enumerate(latest):
            self.table.tint(line, 2, VERDICTS[decision.correct][1])


def _verdict(decision: Decision) -> str:
    if decision.predicted is None:
        return f"dropped: {decision.problem}"
    return f"{VERDICTS[decision.correct][0]}{spoken(decision.predicted)} {decision.probability:.0%}"
