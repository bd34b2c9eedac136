"""Writes docs/reference from the commands, the docstrings and the models' own tables."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import click

import jaxmis
from jaxmis.cli import main
from jaxmis.models import MODELS, find_model
from jaxmis.program.model import Parameter
from jaxmis.theory import correction

FOLDER = Path(__file__).parent.parent / "docs" / "reference"
NOTICE = "<!-- Written by scripts/reference.py. Change the code, and run that. -->"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A bar within code cannot be escaped in every Markdown, so there it becomes a slash."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', '/') for cell in line)} |" for line in lines)


def paragraphs(text: str) -> Iterator[str]:
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        is_verbatim = paragraph.startswith("\b")
        yield f"```text{paragraph[1:]}\n```" if is_verbatim else " ".join(paragraph.split())


def commands(group: click.Group = main, prefix: str = "jaxmis") -> Iterator[str]:
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{prefix} {name}")
            continue
        arguments = [
            each.metavar or str(each.name).upper() for each in command.params if isinstance(each, click.Argument)
        ]
        yield from (f"## {prefix} {name}", f"`{' '.join([prefix, name, *arguments])}`", *paragraphs(command.help or ""))
        yield table(
            ("Flag", "Meaning"), map(option_row, (each for each in command.params if isinstance(each, click.Option)))
        )


def option_row(option: click.Option) -> tuple[str, str]:
    value = "" if option.is_flag else f" {option.metavar or 'N'}"
    default = f" [default: {option.default}]" if option.show_default else ""
    return f"`{', '.join([*option.opts, *option.secondary_opts])}{value}`", " ".join(
        f"{option.help or ''}{default}".split()
    )


def functions() -> Iterator[str]:
    for name in sorted(jaxmis.__all__, key=lambda each: each.endswith("Error")):
        function = getattr(jaxmis, name)
        summary, *sections = re.split(r"^(\w+):\n", inspect.cleandoc(function.__doc__), flags=re.MULTILINE)
        yield from (f"## {name}", *([signature(name, function)] if sections else ()), *paragraphs(summary.strip()))
        for title, text in zip(sections[::2], map(textwrap.dedent, sections[1::2]), strict=True):
            if title == "Args":
                entries = re.findall(r"^(\S+): (.*(?:\n .*)*)", text, re.MULTILINE)
                yield table(("Argument", "Meaning"), [(f"`{key}`", " ".join(words.split())) for key, words in entries])
            elif title == "Examples":
                yield f"```pycon\n{text.strip()}\n```"
            else:
                yield from paragraphs(f"**{title}:** {text.strip()}")


def signature(name: str, function: object) -> str:
    found = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    text = f"jaxmis.{name}{found.replace(parameters=bare, return_annotation=found.empty)}"
    return f"```py\n{textwrap.fill(text, 100, subsequent_indent='    ')}\n```"


def parameter_table(parameters: Mapping[str, Parameter]) -> str:
    rows = [
        (f"`{name}`", each.long_name, each.span or "any", "" if each.default is None else f"{each.default:g}")
        for name, each in parameters.items()
    ]
    return table(("Parameter", "Meaning", "Values", "Default"), rows)


def models() -> Iterator[str]:
    yield (
        "`--model NAME` chooses a model. The first is the default. An output with a star is computed only where "
        "it is named."
    )
    for model in map(find_model, MODELS):
        yield from (f"## {model.name}", parameter_table(model.parameters))
        for name, setting in model.settings.items():
            yield table((f"`{name}`", "Meaning"), setting.choices.items())
        rows = [
            (f"`{name}`" + r" \*" * each.on_request, each.long_name, ", ".join(f"`{code}`" for code in each.codes))
            for name, each in model.outputs.items()
        ]
        yield table(("Output", "Meaning", "Codes"), rows)
    yield from ("## The parameters of correct", parameter_table(correction.PARAMETERS))


def pages() -> dict[str, str]:
    parts = {
        "commands": ("Commands", commands()),
        "python": ("Python", functions()),
        "models": ("Parameters and outputs", models()),
    }
    return {f"{name}.md": "\n\n".join([f"# {title}", NOTICE, *body]) + "\n" for name, (title, body) in parts.items()}


if __name__ == "__main__":
    for file, page in pages().items():
        (FOLDER / file).write_text(page, encoding="utf-8")
