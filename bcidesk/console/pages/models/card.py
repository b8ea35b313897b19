"""A model's card: how good it is, what to beware of and what it listens to."""

from collections.abc import Callable, Iterator

from PySide6.QtWidgets import QWidget

from bcidesk.analysis.models.score_text import audit_rows, movement_text, number, rejection_text, scores_of
from bcidesk.console.pages.models.figures import MapsCard, confusion_table, figure, fitted_table, roc_card
from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.widgets import Button, CardFrame, Label, Part, column, name_fields, row, spoken
from bcidesk.learn.model import Model
from bcidesk.learn.shipped import ELSEWHERE


class ModelCard(QWidget):
    def __init__(self, model: Model, name: str, origin: str, use: Callable[[], None]) -> None:
        super().__init__()
        card = model.card
        self.maps = MapsCard(model)
        title = row((Label(name, "title", wrap=True), 1), Button("Use in the next run", use, role="primary"))
        data = f"Trained on {card.training_data.removesuffix('.')}." if card.training_data else ""
        about = [
            Label(text, "muted", wrap=True)
            for text in (
                f"{origin} {_recipe(model)}".strip(),
                f"{data} {card.validation} {movement_text(card)} {rejection_text(card)}".strip(),
            )
        ]
        warnings = [Label(name_fields(text), "warning", wrap=True) for text in card.warnings]
        credit = Label(card.credit, "muted", wrap=True)
        evidence = row(*_evidence(model))
        self.setLayout(column(title, *about, row(*_figures(model)), *warnings, evidence, self.maps, credit, None))
        self.setContentsMargins(0, 0, 6, 0)


def _recipe(model: Model) -> str:
    signal, (start, stop) = model.signal, model.trial.span
    *first, last = map(spoken, model.classes)
    low, high = min(band[0] for band in signal.bands), max(band[1] for band in signal.bands)
    return (
        f"Tells apart {', '.join(first)} and {last} with {len(signal.channels)} channels at "
        f"{low:g}-{high:g} Hz, {start:g} to {stop:g} s from each {model.trigger} marker. "
        f"The pipeline is {model.card.pipeline}. {model.card.summary}"
    )


def _figures(model: Model) -> Iterator[Part]:
    card, scores = model.card, scores_of(model.card)
    correct = "correct (simulated)" if card.simulated else "correct"
    if elsewhere := ELSEWHERE.get(model.digest):
        yield figure(f"{elsewhere.accuracy:.1%}", f"correct in other laboratories\n({elsewhere.people} people)"), 3
    if card.accuracy is None:
        yield Label("Its accuracy has not been measured.", "warning")
    elif scores is None:
        yield figure(f"{card.accuracy:.0%}", correct), 2
        yield figure(number(card.auc), "AUC"), 1
    else:
        low, high = scores.interval
        caption = (
            f"{correct}; 95% interval {100 * low:.0f}-{high:.0%}\nIt could be chance below {min(scores.chance, 1):.0%}"
        )
        yield figure(f"{scores.accuracy:.0%}", caption), 3
        values = {
            "AUC": scores.auc,
            "kappa": scores.kappa,
            "bits a trial": scores.information,
            "bits a minute": scores.itr,
        }
        yield from ((figure(number(value), caption), 1) for caption, value in values.items())


def _evidence(model: Model) -> Iterator[Part]:
    card, tables = model.card, []
    if curve := roc_card(model):
        yield curve
    if scores := scores_of(card):
        tables.append(confusion_table(model.classes, scores.confusion))
    if rows := audit_rows(card):
        tables.append(fitted_table(("Artifact control", "AUC", "Verdict"), list(rows)))
        for index, finding in enumerate(card.details["audit"]):
            tables[-1].tint(index, 2, theme.WARNING if finding.get("warning") else theme.MUTED)
    if card.smaller_caps:
        caps = [(text, str(count), f"{accuracy:.1%}") for text, count, accuracy in card.smaller_caps]
        tables.append(fitted_table(("Smaller cap", "Electrodes", "Correct"), list(caps)))
    if tables:
        yield CardFrame("", *tables, None), 1
