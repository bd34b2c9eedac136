"""What a result says beside its numbers. Each folder words its notes in its own `notes.py`, as a `Code`."""

from enum import Enum
from typing import Any, NamedTuple

from jaxmis.wording import for_reader


class Wording(NamedTuple):
    template: str
    """With each fact in braces, and each option between backticks."""
    is_warning: bool


def remark(template: str) -> Wording:
    return Wording(template, is_warning=False)


def warning(template: str) -> Wording:
    """For what may make the result wrong."""
    return Wording(template, is_warning=True)


class Note(str):
    """It is its own text, so it prints and goes into JSON as that. Code asks its `code`, and never reads the text."""

    code: "Code"

    @property
    def is_warning(self) -> bool:
        return bool(self.code.value.is_warning)

    def about(self, subject: str) -> "Note":
        """The same note, saying which of several tables it is about."""
        return self.code.worded(f"{self.removesuffix('.')} (in {subject}).")


class Code(Enum):
    """A kind of note, whose value is its `Wording`. Calling it with the facts gives the note."""

    def __call__(self, **facts: Any) -> Note:
        text = for_reader(self.value.template.format(**facts))
        if self.value.is_warning:
            return self.worded(f"Warning: {text}")
        return self.worded(text)

    def worded(self, text: str) -> Note:
        note = Note(text)
        note.code = self
        return note
