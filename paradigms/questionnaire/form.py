"""A questionnaire's TOML file: checking it, and putting its questions in the subject's language."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError, model_validator

from bcidesk.errors import BcideskError, explain_invalid
from bcidesk.stage.texts import Texts, read_toml, tidy

from ..common.questions import SAM_SCALES, Kind, Question, sam

Sentence = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=300)]
Paragraph = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
# One wording for everybody, or one for each language's code.
Wording = Sentence | dict[str, Sentence]
MOST_OPTIONS = 9


class Item(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    id: Sentence
    type: Kind
    text: Wording | None = None
    scale: str | None = None
    points: int | None = Field(default=None, ge=2, le=11)
    low: Wording | None = None
    high: Wording | None = None
    options: list[Wording] | dict[str, Wording] | None = None

    @model_validator(mode="after")
    def _has_what_its_type_needs(self) -> "Item":
        given = self.model_fields_set - {"id", "type"}
        ends = {"text", "low", "high"}
        needed, allowed = {
            "sam": (set(), ends | {"scale"}),
            "likert": ({"text", "options"}, set()) if self.options is not None else (ends | {"points"}, set()),
            "vas": (ends, set()),
            "choice": ({"text", "options"}, set()),
        }[self.type]
        if missing := needed - given:
            raise ValueError(f"a {self.type} question needs {' and '.join(sorted(missing))}")
        if surplus := given - needed - allowed:
            raise ValueError(f"this {self.type} question cannot use {' and '.join(sorted(surplus))}")
        if self.type == "sam" and (self.scale or self.id) not in SAM_SCALES:
            raise ValueError(f"a sam question needs a scale: {', '.join(SAM_SCALES)}")
        if self.options is not None and not 2 <= len(self.options) <= MOST_OPTIONS:
            raise ValueError(f"give 2 to {MOST_OPTIONS} options")
        return self

    def label(self, point: int) -> str:
        """The same in every language: the option's key, or else its first wording."""
        option = list(self.options)[point - 1] if self.options else ""
        return tidy(option if isinstance(option, str) else next(iter(option.values())))


class Form:
    """From a file, or without one the three manikins."""

    def __init__(self, path: Path | None, texts: Texts) -> None:
        self._texts = texts
        self._path = path or Path("sam")
        table = read_toml(path) if path else _SAM
        try:
            head = _Head(**table)
        except ValidationError as error:
            raise BcideskError(f"{self._path} is not a questionnaire. {explain_invalid(error)}.") from None
        self.name = head.name or self._path.stem
        self.title = self._say(head.title, "its title") or texts.say("questions.title")
        self.introduction = self._say(head.introduction, "its introduction")
        self.items = [self._item(number, entry) for number, entry in enumerate(head.questions, 1)]
        names = [item.id for item in self.items]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise BcideskError(f"{self._path} has two questions with the id {repeated[0]!r}. Give each its own.")
        self.questions = [self._question(item) for item in self.items]

    def _item(self, number: int, entry: dict[str, Any]) -> Item:
        try:
            return Item(**entry)
        except ValidationError as error:
            raise BcideskError(f"{self._path}, question {number}: {explain_invalid(error)}.") from None

    def _question(self, item: Item) -> Question:
        where = f"the question {item.id}"
        text, low, high = (self._say(wording, where) for wording in (item.text, item.low, item.high))
        if item.type == "sam":
            usual = sam(self._texts, item.scale or item.id)
            return Question(
                item.id, "sam", text or usual.text, low=low or usual.low, high=high or usual.high, scale=usual.scale
            )
        wordings = item.options.values() if isinstance(item.options, dict) else item.options or ()
        options = tuple(self._say(wording, where) for wording in wordings)
        return Question(item.id, item.type, text, item.points or len(options), low, high, options)

    def _say(self, wording: Wording | None, where: str) -> str:
        if not isinstance(wording, dict):
            return tidy(wording or "")
        by_code = {code.lower(): text for code, text in wording.items()}
        for code in (self._texts.language, self._texts.sentences.get("language.fallback")):
            if code in by_code:
                return tidy(by_code[code])
        raise BcideskError(f"{self._path} has no wording of {where} in the language {self._texts.language}. Add it.")


class _Head(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    name: Sentence | None = None
    title: Wording | None = None
    introduction: Paragraph | dict[str, Paragraph] | None = None
    questions: list[dict[str, Any]] = Field(min_length=1, max_length=300)


_SAM: dict[str, Any] = {"questions": [{"id": scale, "type": "sam"} for scale in SAM_SCALES]}
