"""A form made from a pydantic model."""

import re
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from bcidesk.console.toolkit import theme
from bcidesk.console.toolkit.editors import Editor, make_editor, one_of, suggesting
from bcidesk.console.toolkit.widgets import Label, column, fields, row, tooltip
from bcidesk.errors import BcideskError

EXPLAINED_WIDTH = 120
ABBREVIATIONS = ("eeg", "emg", "eog", "loc", "sam")
# Where leaving a field empty does not mean "automatic".
PLACEHOLDERS = {"stop_when_sure": "off, or such as 0.8", "screen_width_cm": "optional", "distance_cm": "optional"}
COMPLAINTS = {
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "multiple_of": "must be a multiple of {multiple_of}",
    "too_short": "needs at least {min_length}",
    "too_long": "takes at most {max_length}",
    "string_too_short": "is too short",
    "string_too_long": "takes at most {max_length} characters",
    "string_pattern_mismatch": "holds characters that it cannot take",
    "literal_error": "must be {expected}",
    "missing": "is incomplete",
    **dict.fromkeys(("int_parsing", "int_from_float", "int_type"), "must be a whole number"),
    **dict.fromkeys(("float_parsing", "float_type", "finite_number"), "must be a number"),
    **dict.fromkeys(("tuple_type", "list_type"), "must be a list with commas between"),
}

M = TypeVar("M", bound=BaseModel)


class SettingsForm(QWidget, Generic[M]):
    """A field's `title` is its caption and its `description` its tool tip.

    Fields that the user has not touched follow the model, so that one field (a protocol, say) can set others.
    """

    changed = Signal()

    def __init__(
        self,
        model: type[M],
        values: Mapping[str, Any] | None = None,
        hidden: Collection[str] = (),
        explained: bool = False,
        choices: Mapping[str, dict[str, Any]] | None = None,
        suggested: Collection[str] = (),
    ) -> None:
        """An `explained` form is wide, and shows each description beside its field.

        `choices` are the options of fields whose type does not list them. A `suggested` field has a list to be filled.
        """
        super().__init__()
        self._explained = explained
        self._model, self._choices, self._suggested = model, choices or {}, suggested
        self._given: dict[str, Any] = {}
        self.editors: dict[str, Editor] = {}
        self.complaint = Label(role="bad", wrap=True)
        self._rows = fields({})
        for name, field in model.model_fields.items():
            if name not in hidden:
                self._add(name, field)
        self.setLayout(column(self._rows, self.complaint))
        self.set_values(values or {})

    def values(self) -> dict[str, Any]:
        """Only what was given or edited, and not yet validated."""
        return dict(self._given)

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Every other field goes back to its default."""
        self._given = {name: value for name, value in values.items() if name in self._model.model_fields}
        for name, editor in self.editors.items():
            field = self._model.model_fields[name]
            default = None if field.is_required() else field.get_default(call_default_factory=True, validated_data={})
            editor.write(self._given.get(name, default))
        self._review()

    def settings(self) -> M:
        """Raises BcideskError if the form holds a mistake."""
        try:
            return self._model.model_validate(self._given)
        except ValidationError as error:
            raise BcideskError(explain_plainly(error, self._model)) from None

    def problem(self) -> str:
        return self.complaint.text()

    def show_field(self, name: str, visible: bool) -> None:
        self._rows.setRowVisible(list(self.editors).index(name), visible)

    def _add(self, name: str, field: FieldInfo) -> None:
        editor = self.editors[name] = self._make_editor(name, field)
        if field.default == "" or name in PLACEHOLDERS:
            editor.widget.setProperty("placeholderText", PLACEHOLDERS.get(name, "optional"))
        caption = Label(_caption(name, field))
        editor.widget.setAccessibleName(caption.text())
        for widget in (caption, editor.widget):
            widget.setToolTip(tooltip(field.description or ""))
        if self._explained:
            caption.setMinimumWidth(EXPLAINED_WIDTH)
            editor.widget.setFixedWidth(EXPLAINED_WIDTH)
            description = Label(field.description or "", "muted", wrap=True)
            description.setFont(theme.font(12))
            self._rows.addRow(caption, row(editor.widget, (description, 1)))
        else:
            self._rows.addRow(caption, editor.widget)

    def _make_editor(self, name: str, field: FieldInfo) -> Editor:
        edited = partial(self._take, name)
        if name in self._choices:
            return one_of(self._choices[name], edited)
        return suggesting(edited) if name in self._suggested else make_editor(field.annotation, edited)

    def _take(self, name: str) -> None:
        self._given[name] = self.editors[name].read()
        self._review()

    def _review(self) -> None:
        try:
            complete = self.settings().model_dump(mode="json")
        except BcideskError as error:
            self.complaint.say(str(error))
        else:
            self.complaint.say("")
            for name in (self.editors.keys() & complete.keys()) - self._given.keys():
                self.editors[name].write(complete[name])
        self.changed.emit()


def explain_plainly(error: ValidationError, model: type[BaseModel]) -> str:
    """Pydantic's complaints, with the fields called as the form calls them."""
    captions = {name: f"“{_caption(name, field)}”" for name, field in model.model_fields.items()}
    complaints = []
    for problem in error.errors():
        caption = captions.get(str(problem["loc"][0]), "") if problem["loc"] else ""
        limits = {key: f"{v:g}" if isinstance(v, float) else v for key, v in problem.get("ctx", {}).items()}
        if caption and problem["type"] in COMPLAINTS:
            complaints.append(f"{caption} {COMPLAINTS[problem['type']].format(**limits)}.")
            continue
        reason = problem["msg"].removeprefix("Value error, ").removesuffix(".")
        reason = re.sub(r"`(\w+)`|\b(\w+_\w+)\b", lambda name: captions.get(name[1] or name[2], name[0]), reason)
        complaints.append(f"{caption}: {reason}." if caption else f"{reason[:1].upper()}{reason[1:]}.")
    return " ".join(dict.fromkeys(complaints))


def _caption(name: str, field: FieldInfo) -> str:
    """`Rest (s)` for `rest_seconds`, unless the field has a title."""
    if field.title:
        return field.title
    words = [word.upper() if word in ABBREVIATIONS else word for word in name.split("_")]
    if len(words) > 1 and words[-1] == "seconds":
        words[-1] = "(s)"
    text = " ".join(words)
    return text[:1].upper() + text[1:]
