"""What the experimenter should know about a model before trusting it."""

from bcidesk.console.widgets import spoken
from bcidesk.engine.messages import ModelInfo


def describe_model(model: ModelInfo) -> str:
    card, classes = model.card, " or ".join(map(spoken, model.classes))
    if card.accuracy is None:
        return f"{model.name}: {classes}. Its accuracy has not been measured."
    return f"{model.name}: {classes}. {card.accuracy:.0%} correct in validation{', simulated' * card.simulated}."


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
    return f"{lacking} Of the caps measured, the nearest in size ({description}) scored {accuracy:.0%}."
