"""What a user says of a study's records, beyond its exposure and its disease."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from jaxmis.errors import InputError, listed
from jaxmis.program.model import Parameter
from jaxmis.tables.headers import column_key, column_names
from jaxmis.tables.spellings import level_spellings
from jaxmis.theory.correction import PARAMETERS
from jaxmis.theory.levels import MOST_LEVELS, level_parameters

Names = str | Sequence[str]
DESIGN_PARTS = ("weights", "psu", "survey_strata")
FALSE_RATE = {
    "false_rate_d": Parameter("rate of false cases", "false rate", 0, default=0, errors_in=("disease",), neutral=0)
}


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """As `correct` describes them."""

    regress: Names = ()
    categorical: Names = ()
    spline: Names = ()
    weights: str | None = None
    psu: str | None = None
    survey_strata: str | None = None
    person_time: str | None = None
    levels: Any = None
    exposure_matrix: Any = None

    def checked(self) -> Self:
        """With each list of columns as a list. A column of categories or of a spline is a covariate too."""
        categorical, spline = column_names(self.categorical or ()), column_names(self.spline or ())
        if both := _keys(categorical) & _keys(spline):
            raise InputError(f"{listed(sorted(both))} cannot be both `--categorical` and a `--spline`. Choose one.")
        covariates = column_names(self.regress or ())
        if len(_keys(covariates)) < len(covariates):
            raise InputError(f"`--regress` names a column twice: {listed(covariates, 30)}. Name each once.")
        for name in (*categorical, *spline):
            if column_key(name) not in _keys(covariates):
                covariates.append(name)
        if self.exposure_matrix is not None and self.levels is None:
            raise InputError("`--exposure-matrix` holds the errors between `--levels`. Name those too.")
        if self.levels is not None and len(level_spellings(self.levels)) < 2:
            raise InputError(f"`--levels` needs 2 to {MOST_LEVELS} levels with commas between, the reference first.")
        if self.person_time is not None and covariates:
            raise InputError("person-time has no regression here. Adjust by strata, with `--adjust`.")
        return replace(self, regress=covariates, categorical=categorical, spline=spline)

    @property
    def named_columns(self) -> dict[str, str]:
        parts = {part: getattr(self, part) for part in (*DESIGN_PARTS, "person_time")}
        return {part: str(heading) for part, heading in parts.items() if heading is not None}

    @property
    def is_survey(self) -> bool:
        return any(part in self.named_columns for part in DESIGN_PARTS)

    @property
    def given(self) -> list[str]:
        """Those that were given, as a message names them."""
        names = [name for name in ("regress", "categorical", "spline") if getattr(self, name)]
        names += self.named_columns
        names += [name for name in ("levels", "exposure_matrix") if getattr(self, name) is not None]
        return [f"`--{name.replace('_', '-')}`" for name in names]

    def parameters(self, keywords: Collection[str]) -> dict[str, Parameter]:
        """Those that may be given beside these options. Each estimator then refuses any that it does not define."""
        known, of_levels = dict(PARAMETERS), level_parameters(MOST_LEVELS)
        if self.levels is not None:
            known |= level_parameters(min(len(level_spellings(self.levels)), MOST_LEVELS))
        if self.person_time is not None:
            known |= FALSE_RATE
        for name in keywords:
            if name in of_levels and self.levels is None:
                raise InputError(f"{name} is an error between levels. Name those with `--levels`.")
            if name in FALSE_RATE and self.person_time is None:
                raise InputError(f"{name} is a rate, so it needs `--person-time`. Among people, give sp_d.")
        return known

    def is_categorical(self, heading: str) -> bool:
        return column_key(heading) in _keys(self.categorical)

    def is_spline(self, heading: str) -> bool:
        return column_key(heading) in _keys(self.spline)


def _keys(headings: Sequence[str]) -> set[str]:
    return set(map(column_key, headings))
