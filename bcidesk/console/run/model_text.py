"""What the experimenter should know about a model before trusting it."""

from bcidesk.console.widgets import spoken
from bcidesk.engine.messages import ModelInfo
from bcidesk.learn.provenance import owner
from bcidesk.learn.shipped import ELSEWHERE
from bcidesk.storage.names import same_subject


def is_anothers(model: ModelInfo, subject: str) -> bool:
    person = owner(model.card)
    return person is not None and bool(subject) and not same_subject(person, subject)


def describe_model(model: ModelInfo, subject: str) -> str:
    card, what = model.card, f"{model.name}: {' or '.join(map(spoken, model.classes))}."
    if is_anothers(model, subject):
        return f"{what} It was trained on {owner(card)}, so its accuracy for {subject} is not known."
    if card.accuracy is None:
        return f"{what} Its accuracy has not been measured."
    but = f", but {elsewhere.describe()}" if (elsewhere := ELSEWHERE.get(model.digest)) else ""
    return f"{what} {card.accuracy:.0%} correct in validation{', simulated' if card.simulated else ''}{but}."


def describe_cost(model: ModelInfo) -> str:
    """What it costs that only some of the model's electrodes are there, as far as that was measured."""
    if not model.missing:
        return ""
    electrodes = len(model.channels)
    present = electrodes - len(model.missing)
    lacking = f"This cap has {present} of the model's {electrodes} electrodes."
    if not model.card.smaller_caps:
        return f"{lacking} What that costs has not been measured."
    description, _, accuracy = min(model.card.smaller_caps, key=lambda cap: (abs(cap[1] - present), cap[1]))
    return f"{lacking} Of the caps measured, the nearest in size ({description}) scored {accuracy:.0%} in validation."
