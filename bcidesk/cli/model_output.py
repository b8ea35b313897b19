"""Printing model cards and evaluations."""

from collections.abc import Sequence

from bcidesk.analysis.models.evaluation import Comparison, Evaluation
from bcidesk.analysis.models.score_text import (
    COMPARISON_HEADINGS,
    HEADINGS,
    audit_rows,
    cells,
    comparison_cells,
    movement_text,
    number,
    rejection_text,
    scores_of,
)
from bcidesk.cli.output import print_table
from bcidesk.learn.assessment.metrics import Scores
from bcidesk.learn.model import Model


def print_card(model: Model) -> None:
    card = model.card
    print(f"{card.pipeline}, trained on {card.training_data}.")
    print(f"{card.validation.rstrip('.')}{' (simulated)' if card.simulated else ''}:\n")
    if scores := scores_of(card):
        print_table(HEADINGS, [cells(scores)])
        _print_confusion(model.classes, scores)
    for text in filter(None, (rejection_text(card), movement_text(card))):
        print(f"\n{text}")
    if rows := audit_rows(card):
        print()
        print_table(("Artifact control", "AUC", "Verdict"), rows)


def _print_confusion(classes: Sequence[str], scores: Scores) -> None:
    print()
    rows = [(name, *row) for name, row in zip(classes, scores.confusion, strict=True)]
    print_table(("True \\ decided", *classes), rows)


def print_evaluations(results: Sequence[Evaluation], comparisons: Sequence[Comparison]) -> None:
    first = results[0]
    print(f"{first.method}{' (simulated)' if first.simulated else ''}:\n")
    rows = [(result.pipeline, *cells(result.predictions.overall()), number(result.median_itr())) for result in results]
    print_table(("Pipeline", *HEADINGS, "Median bits/min"), rows)
    if len(results) == 1:
        _print_confusion(first.predictions.trials.classes, first.predictions.overall())
        if len(people := first.predictions.by_person()) > 1:
            print()
            print_table(
                ("Subject", *HEADINGS), [(name or "unnamed", *cells(scores)) for name, scores in people.items()]
            )
    if comparisons:
        print()
        print_table(COMPARISON_HEADINGS, [comparison_cells(*pair) for pair in comparisons])
