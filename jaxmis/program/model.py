"""What a model declares, so that grids, figures and claims need to know no formula."""

import inspect
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from jaxmis.errors import InputError
from jaxmis.reports import Part

Kind = Literal[
    "accuracy", "predictive value", "validity", "error rate", "covariance", "covariance share", "correlation"
]
Variable = Literal["disease", "exposure", "covariate"]


@dataclass(frozen=True)
class Parameter:
    """An input. It may take any value from `low` to `high`, but for those `excluded`."""

    long_name: str
    symbol: str = ""
    low: float = -math.inf
    high: float = math.inf
    default: float | None = None
    excluded: tuple[float, ...] = ()
    kind: Kind | None = None
    errors_in: tuple[Variable, ...] = ()
    """The variables whose errors it describes."""
    neutral: float | None = None
    """Its value for no error, or for independence. A figure draws a line there."""
    only_for: tuple[str, ...] = ()
    """The outputs that it bears on, if not all. A figure of another does not state its default."""

    def check(self, name: str, least: float, most: float) -> None:
        for value in (least, most):
            if not self.low <= value <= self.high or value in self.excluded:
                message = f"{name} = {value:.15g} is not possible: it must be {self.span}."
                if self.high == 1 and 2 <= value <= 100:
                    message += f" For {value:g}%, write {value / 100:g}."
                raise InputError(message)

    @property
    def span(self) -> str:
        """Its possible values, in words."""
        limits = []
        if self.low in self.excluded:
            limits.append(f"above {self.low:g}")
        elif math.isfinite(self.low):
            limits.append(f"at least {self.low:g}")
        if self.high in self.excluded:
            limits.append(f"below {self.high:g}")
        elif math.isfinite(self.high):
            limits.append(f"at most {self.high:g}")
        return " and ".join(limits)


def probability(long_name: str, symbol: str, default: float | None = None) -> Parameter:
    return Parameter(long_name, symbol, 0, 1, default)


def accuracy(long_name: str, symbol: str, variable: Variable, kind: Kind = "accuracy") -> Parameter:
    """A chance that a record is right, which is 1 unless it is given."""
    return Parameter(long_name, symbol, 0, 1, default=1, kind=kind, errors_in=(variable,), neutral=1)


def positive(long_name: str, symbol: str, default: float | None = None) -> Parameter:
    return Parameter(long_name, symbol, 0, math.inf, default, excluded=(0,))


@dataclass(frozen=True)
class Output:
    """A result. `neutral` is its value for no effect or no bias, and `reach` its largest attainable size."""

    long_name: str
    symbol: str = ""
    neutral: float | None = None
    reach: float | None = None
    codes: tuple[str, ...] = ()
    heading: str = ""
    """A few words for its panel, beside those of other outputs."""
    on_request: bool = False
    """Whether it is computed only where it is named."""
    label: str = ""
    """A user's own words, which a figure or a table shows in place of all others."""


def primed(symbol: str) -> str:
    """The symbol of a measured value, from that of the true one. The prime stands over any subscript."""
    if symbol.endswith("$"):
        return symbol.replace("_", "'_", 1)
    return f"{symbol}′"


def status_output(*codes: str) -> Output:
    return Output("status of the combination", "status", codes=("ok", *codes))


class OnDemand(Mapping[str, Any]):
    """Outputs that are computed only when they are read, so that one of many is quick to trace."""

    def __init__(self, formulas: Mapping[str, Callable[[], Any]]) -> None:
        self._formulas = formulas

    def __getitem__(self, name: str) -> Any:
        return self._formulas[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._formulas)

    def __len__(self) -> int:
        return len(self._formulas)


Settings = Mapping[str, str]
"""The word that is chosen for each setting."""
PointReport = Callable[[Mapping[str, Any], Mapping[str, float], Settings], Iterator[Part]]
"""Words the usual outputs of a point, given its parameters and settings."""


@dataclass(frozen=True)
class Scope:
    """What some results are about, where their names and the given settings leave it unsaid."""

    settings: Settings
    """The words that went without saying."""
    caveat: str = ""
    """A few words on what they do not rule out, to print beside them."""
    advice: str = ""
    """What to ask for instead."""


@dataclass(frozen=True)
class Setting:
    """A choice among a few words, each with its meaning. The model's function gets the word as a keyword."""

    label: str
    choices: Mapping[str, str]
    default: str | None = None
    """It is filled in where no word is given, so a result states it."""


@dataclass(frozen=True)
class Controls:
    """What the explorer lets its reader change."""

    sliders: Collection[str]
    menus: Mapping[str, Mapping[str, str]]
    """For each setting, the text of each word on offer."""
    chosen: Settings
    """The word at which each menu starts."""
    programs: Sequence[Settings]
    """The settings under which the model is traced. The page runs the first that agrees with its menus."""
    alternatives: Sequence[str] = ()
    """Ways to give one parameter, among which the reader may switch."""
    situations: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each situation, the `cell` that it implies and the accuracies that it holds `perfect`."""

    @classmethod
    def under(cls, model: "Model", sliders: Collection[str], settings: Settings) -> "Controls":
        """These sliders, with the settings as they were given."""
        menus = {}
        for name, word in settings.items():
            menus[name] = {word: f"{word}: {model.settings[name].choices[word]}"}
        return cls(sliders, menus, settings, programs=[settings])


@dataclass(frozen=True)
class Opening:
    """The view on which the explorer opens. What is left out is chosen from the parameters and outputs."""

    title: str = ""
    output: str | None = None
    """The one to map, unless the spec names others. With it, every other output is on offer too."""
    axes: tuple[str, ...] = ()
    """In the order of preference."""
    values: Mapping[str, float] = field(default_factory=dict)
    """For parameters that have no default."""
    first_look: Mapping[str, float] = field(default_factory=dict)
    """Where the sliders start if no parameter is given, since with no errors there is nothing to see."""
    spans: Mapping[str, tuple[float, float, bool]] = field(default_factory=dict)
    """The ends of a slider, and whether it is logarithmic, where its parameter's own limits do not tell."""
    controls: Callable[[Collection[str], Mapping[str, str], Settings], Controls] | None = None
    """From the parameters that have values, the ties and the settings."""
    wording: Mapping[str, Mapping[str, str]] | None = None
    """A sentence for each status in `problems`, which a point's report uses too. Any `directions` word the biases of
    AR and RR."""
    corrects_a_study: bool = False
    """Whether a second view corrects a study's four counts for the same errors."""


@dataclass(frozen=True)
class Model:
    """A pure JAX function from keyword scalars to a mapping of scalars, with what describes it.

    `settings` are the choices that are words. `check` refuses contradictions among the given values.
    `free` gives the range of each parameter that a claim leaves open, from the names it mentions.
    `finite_where` gives the conditions without which an output has no finite value, from the parameters in use.
    `data` is JSON for any study that is built into the function.
    """

    name: str
    function: Callable[..., Mapping[str, Any]]
    parameters: Mapping[str, Parameter]
    outputs: Mapping[str, Output]
    settings: Mapping[str, Setting] = field(default_factory=dict)
    check: Callable[[Mapping[str, Any], Settings], None] | None = None
    free: Callable[[Collection[str], Settings], dict[str, tuple[float, float]]] | None = None
    finite_where: Callable[[str, Collection[str], Settings], list[str]] | None = None
    data: str | None = None
    required: tuple[str, ...] = ()
    """Parameters that need a value, though the function takes them among its `**keywords`."""
    one_of: tuple[str, ...] = ()
    """Parameters of which one must be given."""
    stops_gradient: bool = False
    file: str | None = None
    """Where a user's own function is written, which no output may replace."""
    variant: Callable[[Settings], "Model"] | None = None
    """The model under settings that decide its parameters and outputs. Cache it: kernels are kept by function."""
    stand_ins: Callable[[Settings], Mapping[str, str]] | None = None
    """Each parameter that stands for another under these settings, with that other."""
    report: PointReport | None = None
    """Without one, the outputs of a point are listed."""
    also_reported: tuple[str, ...] = ()
    """The outputs on request that its report reads."""
    scope: Callable[[Collection[str], Mapping[str, Any], Settings], Scope] | None = None
    """Of some outputs, given the parameters in use (each a number, or anything else if it varies) and the settings."""
    opening: Opening = Opening()

    def under(self, settings: Settings) -> "Model":
        """With the parameters and outputs that it has under these settings."""
        if self.variant is None:
            return self
        return replace(self.variant(settings), variant=self.variant)

    @property
    def usual_outputs(self) -> list[str]:
        return [name for name, about in self.outputs.items() if not about.on_request]

    def missing(self, given: Collection[str]) -> list[str]:
        """The parameters that have no default, and are not among those given."""
        arguments = inspect.signature(self.function).parameters
        required = [name for name, argument in arguments.items() if argument.default is argument.empty]
        required += self.required
        if self.one_of and not set(self.one_of) & set(given):
            required.append(self.one_of[0])
        return [name for name in required if name in self.parameters and name not in given]

    def validate(self, values: Mapping[str, Any], settings: Settings) -> None:
        """Refuse a set of parameters that is incomplete or contradicts itself."""
        for name in self.missing(values):
            if name in self.one_of:
                continue
            long_name = self.parameters[name].long_name
            if long_name == name:
                raise InputError(f"{name} is missing: give it a value.")
            raise InputError(f"{name} is missing: give it a value ({long_name}).")
        if self.check:
            self.check(values, settings)


def refuse_together(values: Collection[str], names: Collection[str], why: str) -> None:
    given = [name for name in names if name in values]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} contradict each other: {why}. Keep one of them.")
