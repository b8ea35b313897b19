"""The imagery classes: how they are chosen, what they are called, and whether a model knows them."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from bcidesk.engine.messages import ModelInfo
from bcidesk.errors import BcideskError
from bcidesk.learn.model import DEFAULT_MODEL

ImageryClass = Literal["left_hand", "right_hand", "hands", "feet", "tongue"]
LEFT_AND_RIGHT: tuple[ImageryClass, ImageryClass] = ("left_hand", "right_hand")
SHIPPED_MODELS: dict[frozenset[str], str] = {
    frozenset(LEFT_AND_RIGHT): DEFAULT_MODEL,
    frozenset(("hands", "feet")): "hands-feet",
}


def read_classes(value: Any) -> Any:
    """Takes `left_hand, feet` as well as a list."""
    names = value.replace(",", " ").split() if isinstance(value, str) else value
    if isinstance(names, list | tuple) and any(names.count(name) > 1 for name in names):
        raise ValueError("name each class only once")
    return names


def left_to_right(pair: Iterable[str]) -> list[str]:
    """A hand belongs on its own side of the screen, in whichever order the classes were named."""
    return sorted(pair, key=lambda name: (name == "right_hand") - (name == "left_hand"))


def shipped_model_for(classes: Sequence[str]) -> str | None:
    return SHIPPED_MODELS.get(frozenset(classes))


def require_classes(model: ModelInfo | None, classes: Sequence[str], otherwise: str) -> None:
    """Refuse a model whose feedback on these classes would be false. `otherwise` says how to run without it."""
    remedy = f"Choose a model trained on {', '.join(classes)}, or {otherwise}."
    if model is None:
        raise BcideskError(f"This feedback needs a model, and none is loaded. {remedy}")
    known = model.classes
    if missing := [name for name in classes if name not in known]:
        raise BcideskError(f"The model {model.name} knows {', '.join(known)}, but not {', '.join(missing)}. {remedy}")
    if model.trigger != "cue":
        raise BcideskError(f"The model {model.name} decides on {model.trigger} markers, not on cues. {remedy}")
