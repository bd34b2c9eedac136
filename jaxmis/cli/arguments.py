"""What commands share on the way in: name=value pairs and common options."""

import functools
import inspect
import os
import re
import runpy
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from jaxmis.errors import InputError

NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
WORDS = ("title", "model", "outputs", "summarize_over")
"""The keys of every spec that take text. So does each setting of a model."""
STUDY_WORDS = (*WORDS, "cell")

Command = Callable[..., None]
Reader = Callable[[str, str], Any]
"""From a parameter's name and its text to its entry."""
PARTS = {
    "exposure": "The column of the exposure.",
    "disease": "The column of the disease.",
    "count": "The column that says how many people a row stands for, or none if a row is one person.",
}
LEVELS = {
    "exposure": {
        "exposed": 'The exposed levels, if not 1, yes or true; or a threshold such as ">=80".',
        "unexposed": "The reference levels. Levels named on neither side are left out.",
    },
    "disease": {
        "diseased": "The levels that are cases, if not 1, yes or true; or a threshold.",
        "nondiseased": "The levels that are non-cases.",
    },
}

adjust_option = click.option("--adjust", default="", metavar="COL,COL", help="Columns whose combinations are strata.")
assume_option = click.option(
    "--assume", default="", metavar="WORD,WORD", help="Of estimated errors: nondifferential, independent, shared."
)
design_option = click.option(
    "--design", default="cohort", show_default=True, metavar="cohort|cross-sectional|case-control"
)
pairs_argument = click.argument("pairs", nargs=-1, metavar="[NAME=VALUE]...")
json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON, and nothing else.")
force_option = click.option("--force", is_flag=True, help="Replace an existing result.")
holding_option = click.option("--holding", metavar="p_d", help="Use the overall risk p_d, in place of p_d0.")
level_option = click.option("--level", default=0.95, show_default=True, help="The level of every interval.")
model_option = click.option(
    "--model", metavar="M", help="A built-in model, or your own JAX function as FILE.py:FUNCTION."
)


def _number_or_heading(_context: click.Context, _option: click.Parameter, text: str | None) -> float | str | None:
    if text is None or text[:1].isalpha():
        return text
    return parse_number("prevalence", text.strip())


prevalence_option = click.option(
    "--prevalence",
    metavar="P|COL",
    callback=_number_or_heading,
    help="Case-control: recorded disease in the source population, or the column that has it for each stratum.",
)


def _labels(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for pair in pairs:
        name, _, text = (word.strip() for word in pair.partition("="))
        if not (name and text):
            raise InputError(f'expected NAME=TEXT, as in --label "se_e=Recall of exposure", but found {pair!r}.')
        if name in labels:
            raise InputError(f"{name} has two labels. Keep one.")
        labels[name] = text
    return labels


label_option = click.option(
    "--label",
    "labels",
    multiple=True,
    metavar="NAME=TEXT",
    callback=_labels,
    help="Your own words for a parameter or an output. May be repeated.",
)


def table_options(*parts: str, levels: Sequence[str] = ()) -> Callable[[Command], Command]:
    """The flags that say how to read a table: one for each of `parts`, and two for the `levels` of each variable.

    Those that name a column reach the command as one argument, `columns`.
    """
    options = [click.option(f"--{part}", metavar="COL", help=PARTS[part]) for part in parts]
    options.append(click.option("--column", multiple=True, metavar="NAME=HEADER", help="The column of any other part."))
    for variable in levels:
        options += [click.option(f"--{side}", metavar="LEVELS", help=text) for side, text in LEVELS[variable].items()]
    options.append(click.option("--missing", metavar="CODES", help="More codes for a missing value, as in Unknown,9."))
    options.append(click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or R's data frame."))

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_columns(column: Sequence[str], **others: Any) -> None:
            flagged = [f"{part}={heading}" for part in parts if (heading := others.pop(part)) is not None]
            command(columns=_columns([*flagged, *column]), **others)

        decorated: Command = with_columns
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def _columns(pairs: Iterable[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        part, _, heading = (word.strip() for word in pair.partition("="))
        if not (part and heading):
            raise InputError(f"expected NAME=HEADER, as in `--column person_time=pyears`, but found {pair!r}.")
        if part in columns:
            raise InputError(f"the column of {part} is named twice. Keep one.")
        columns[part] = heading
    return columns


def model_options(command: Command) -> Command:
    """--model, and a flag for each setting of the default model. Any model's settings can be given as NAME=WORD."""
    situation = click.option("--situation", metavar="I|II|III|IV", help="Which errors occur, and the free cell.")
    cell = click.option("--cell", metavar="11|10|01|00", help="The cell that cov belongs to.  [default: 11]")
    return situation(cell(model_option(command)))


def study_options(command: Command) -> Command:
    matrix = click.option(
        "--covariate-matrix", metavar="FILE", help="P(recorded stratum | true stratum): a column for each true one."
    )
    table = table_options("exposure", "disease", "count", levels=("exposure", "disease"))
    return table(adjust_option(design_option(matrix(command))))


def is_pair(word: str) -> bool:
    """Whether a word is NAME=VALUE, and not the name of a file."""
    return "=" in word and not os.path.isfile(word)  # noqa: PTH113 (Path.is_file raises on a long name)


def split_words(words: Sequence[str]) -> tuple[str | None, list[str], list[str]]:
    """[SOURCE] OUTPUT... [NAME=VALUE]... as the source, if there is one, the outputs and the pairs."""
    from jaxmis.specs.shipped import shipped_grids

    no_output = "name at least one output, such as ar_bias or crit_rr_frac."
    names = [word for word in words if not is_pair(word)]
    pairs = [word for word in words if is_pair(word)]
    if not names:
        raise InputError(no_output)
    source, first = None, names[0]
    is_output = re.fullmatch(r"[\w,]*", first) and first.lower() not in shipped_grids()
    if not is_output or (len(names) > 1 and os.path.isfile(first)):  # noqa: PTH113
        source = names.pop(0)
    if not names:
        raise InputError(f"{no_output} jaxmis info {source} lists those of a result file.")
    return source, ",".join(names).split(","), pairs


def parse_pairs(pairs: Iterable[str], **options: Any) -> dict[str, Any]:
    """The entries of a spec, from name=value words and from the options that were given."""
    if "model" not in options:  # a command on a study, which need not load any model
        return _entries(pairs, options, _value, is_word=lambda name: name.lower() in STUDY_WORDS)
    return _of_a_model(pairs, options, _value)


def parse_slice(source: str | None, pairs: Iterable[str], **options: Any) -> dict[str, Any]:
    """As `parse_pairs`, for a figure or a table. A result file has only axes, so no model is loaded for it."""
    from jaxmis.slices.sources import is_spec

    if is_spec(source):
        return parse_pairs(pairs, **options)
    return _entries(pairs, options, _value, is_word=lambda _: False)


def parse_domain(pairs: Iterable[str], **options: Any) -> dict[str, Any]:
    """As `parse_pairs`, where a value is a number, an open range whose ends may be inf, or a tie."""

    def span(name: str, text: str) -> Any:
        if ":" not in text:
            if re.search("[a-df-z_]", text, re.IGNORECASE):
                return text
            return parse_number(name, text)
        if text.count(":") > 1:
            raise InputError(f"{name} is covered whole, so give its range as LOW:HIGH, with no count.")
        return [_end_of_range(name, end) for end in text.split(":")]

    return _of_a_model(pairs, options, span)


def _end_of_range(name: str, text: str) -> float:
    if text in ("inf", "-inf"):
        return float(text)
    return parse_number(name, text)


def _of_a_model(pairs: Iterable[str], options: dict[str, Any], read: Reader) -> dict[str, Any]:
    """The model is loaded first, since a user's function may name a parameter like a key or a setting."""
    pairs = list(pairs)
    model = load_model(_model_named(options.get("model"), pairs))
    entries = _entries(pairs, options, read, functools.partial(_is_word, model))
    if model is not None:
        entries["model"] = model
    return entries


def _is_word(model: Any, name: str) -> bool:
    """Whether a name takes text, as a spec's keys and a model's settings do."""
    from jaxmis.models import is_setting

    if callable(model):
        return name.lower() in WORDS and name not in inspect.signature(model).parameters
    return name.lower() in WORDS or is_setting(name.lower())


def _entries(
    pairs: Iterable[str], options: dict[str, Any], read: Reader, is_word: Callable[[str], bool]
) -> dict[str, Any]:
    entries = {name: value for name, value in options.items() if value is not None}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not (name and equals and text):
            raise InputError(f"expected name=value with no spaces, such as rr=2, but found {pair!r}.")
        if is_word(name):
            name, entry = name.lower(), text
        else:
            entry = read(name, text.replace("−", "-"))
        if name in entries:
            raise InputError(f"{name} is given twice. Keep one.")
        entries[name] = entry
    return entries


def _value(name: str, text: str) -> Any:
    if text[0].isalpha() and text.lower() not in ("nan", "inf", "infinity"):
        return text
    if ":" in text:
        return _range(name, text)
    if match := re.fullmatch(r"([-+]?\d+),(\d+)", text):
        whole, rest = match.groups()
        raise InputError(
            f"{name}={text} could have a decimal comma. Write {name}={whole}.{rest} for one value, "
            f"or {name}={whole}.0,{rest}.0 for two."
        )
    if re.search(r",0\d", text):
        raise InputError(f"{name}={text} seems to have decimal commas. Write decimals with a point.")
    if "," in text:
        return [parse_number(name, part) for part in text.split(",")]
    return parse_number(name, text)


def _range(name: str, text: str) -> dict[str, Any]:
    """START:STOP, then perhaps a count, then perhaps a scale."""
    start, stop, *rest = text.split(":")
    axis: dict[str, Any] = {"scale": "linear"}
    if rest and rest[0].isdigit():
        axis["num"] = int(min(parse_number(name, rest.pop(0)), 1e18))
    if len(rest) > 1 or (rest and not rest[0].isalpha()):
        raise InputError(f"{name}={text} is no range. Write START:STOP:COUNT, with :log after it if you like.")
    if rest:
        axis["scale"] = rest[0]
    return {"start": parse_number(name, start), "stop": parse_number(name, stop), **axis}


def parse_number(name: str, text: str) -> float:
    text = text.replace("−", "-")
    if ends := re.fullmatch(r"([\d.]+)[-–]([\d.]+)", text.strip()):
        raise InputError(f"{name}: {text!r} is not a number. For a range, write {ends[1]}:{ends[2]}.")
    if not NUMBER.fullmatch(text.strip()):
        raise InputError(f"{name}: {text!r} is not a number. Write one such as 0.25, with a point and no % sign.")
    return float(text)


def _model_named(flag: str | None, pairs: Iterable[str]) -> str | None:
    """The text of --model, or else of a word model=TEXT."""
    if flag is not None:
        return flag
    for pair in pairs:
        name, _, text = pair.partition("=")
        if name.strip().lower() == "model":
            return text.strip()
    return None


def model_file(model: str | None, pairs: Iterable[str] = ()) -> str | None:
    """The Python file that --model or a word model=FILE.py:FUNCTION names, if any."""
    path, _, _ = (_model_named(model, pairs) or "").rpartition(":")
    return path or None


def load_model(model: str | None) -> Any:
    """Run the user's own Python file, if one is named. Only the command line can ask for this, never a spec."""
    if not isinstance(model, str) or ".py" not in model:
        return model
    path, _, name = model.rpartition(":")
    if not path.endswith(".py"):
        raise InputError(f"say which function of {model} is the model: `--model {model}:FUNCTION`.")
    try:
        function = runpy.run_path(str(Path(path).expanduser())).get(name)
    except Exception as error:
        raise InputError(f"cannot load the model file {path}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"{path} defines no function named {name!r}. Check the name after the colon.")
    return function
