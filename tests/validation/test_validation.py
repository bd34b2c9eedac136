"""The first reference data are in Fox, MacLehose and Lash (2021); the road accidents are Hochberg's."""

import shlex
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest
from scipy.stats import binomtest, chi2_contingency

import jaxmis

ROADS = pd.read_csv(Path(jaxmis.__file__).parent / "files/examples/road-accidents.csv", comment="#")
CELLS = [(1, 1), (1, 0), (0, 1), (0, 0)]
NAMES = ["disease", "exposure", "true_disease", "true_exposure", "count"]


def checked(counts, **more):
    """From true positives, false positives, false negatives and true negatives of exposure."""
    return pd.DataFrame({"exposure": [1, 1, 0, 0], "true_exposure": [1, 0, 1, 0], "count": counts} | more)


def unchecked(counts, **more):
    return pd.DataFrame({"disease": [1, 1, 0, 0], "exposure": [1, 0, 1, 0], "count": counts} | more)


def by_disease(cases, noncases):
    return pd.concat([checked(cases, disease=1), checked(noncases, disease=0)])


def estimate(result, name="or"):
    return [result[f"{name}_corrected"], *result[f"{name}_corrected_ci"]]


INTERNAL = pd.concat([unchecked((122, 442, 101, 479)), by_disease((29, 22, 17, 143), (21, 12, 16, 168))])
HALF_KNOWN = pd.DataFrame([*((*cell, *cell, 30) for cell in CELLS), (0, 1, None, 0, 15)], columns=NAMES)
TRUTH = {"se_e": 0.8, "sp_e": 0.9, "se_d": 0.85, "sp_d": 0.95}
COVARIANCES = {"11": 0.06, "10": -0.01, "01": 0.005, "00": 0.02}


def population(cells, validated, covariances=COVARIANCES, **more):
    """The expected table, with these shares of each recorded cell validated."""
    matrix, rows = oracle.matrix(TRUTH, covariances), []
    for seen, name, share in zip(CELLS, oracle.CELLS, validated, strict=True):
        people = [float(matrix[name][true]) * n for true, n in zip(oracle.CELLS, cells, strict=True)]
        rows += [(*seen, *true, share * n) for true, n in zip(CELLS, people, strict=True)]
        rows.append((*seen, None, None, (1 - share) * sum(people)))
    return pd.DataFrame(rows, columns=NAMES).assign(**more)


def test_external_validation(shell):
    result = jaxmis.correct((215, 1449, 668, 4296), validation=checked((128, 5, 36, 465)), report="paper.md")
    assert "not on their records" in Path("paper.md").read_text(encoding="utf-8")
    assert estimate(result) == pytest.approx([0.948855, 0.78873, 1.14149], abs=5e-6)
    assert "taken as non-differential" in " ".join(result.notes)
    validation = by_disease((24, 2, 19, 144), (18, 4, 13, 130))
    result = jaxmis.correct((118, 832, 103, 884), design="case-control", validation=validation)
    assert estimate(result) == pytest.approx([1.628058, 0.76369, 3.47074], abs=5e-6)
    known = jaxmis.correct((118, 832, 103, 884), design="case-control", **result.parameters)
    assert estimate(known) == pytest.approx([1.628058, 1.113, 2.380], abs=5e-4)


def test_internal_validation():
    assert estimate(jaxmis.correct(INTERNAL, validation="internal")) == pytest.approx(
        [1.212576, 0.78600, 1.87066], abs=5e-6
    )
    result = jaxmis.correct(INTERNAL, validation="internal", assume="non-differential")
    value, low, high = estimate(result)
    assert [value, *result.parameters.values()] == pytest.approx([1.489351, 0.60313, 0.90280], abs=5e-6)
    assert np.log(high / low) / (2 * 1.96) == pytest.approx(0.19, abs=0.005)


def test_true_columns_are_only_used_if_asked_for():
    result = jaxmis.correct(INTERNAL)
    assert result.or_corrected == result.or_observed
    assert "validation='internal'" in " ".join(result.notes)


def test_the_road_accidents(shell):
    result = shell.json("correct", "example:road-accidents", "--validation", "internal")
    assert estimate(result) == pytest.approx([0.680337, 0.51663, 0.89591], abs=5e-6)
    assert estimate(result, "rr") == pytest.approx([0.755046, 0.61285, 0.93024], abs=5e-6)
    fit = jaxmis.fit_accuracy(ROADS.dropna())
    assert (fit.cov_11, fit.cov_11_frac) == (pytest.approx(0.057310, abs=5e-7), pytest.approx(0.28, abs=0.005))
    shell(*shlex.split(fit.command)[1:])
    assert Path("map.pdf").exists()


def test_accuracies_get_wilsons_interval_and_tests_are_the_g_test():
    fit = jaxmis.fit_accuracy(by_disease((24, 2, 19, 144), (18, 4, 13, 130)))
    assert fit.se_e_cases_ci == pytest.approx(binomtest(24, 43).proportion_ci(method="wilson"), abs=1e-6)
    tables = ([[24, 19], [18, 13]], [[144, 2], [130, 4]])
    statistic = sum(chi2_contingency(each, correction=False, lambda_=0).statistic for each in tables)
    assert (fit.tests["nondifferential"]["statistic"], fit.tests["nondifferential"]["df"]) == (
        pytest.approx(statistic),
        2,
    )


def test_an_accuracy_of_1_is_not_taken_as_certain():
    validation = checked((40, 0, 10, 60))
    fit = jaxmis.fit_accuracy(validation)
    assert (fit.sp_e, fit.sp_e_ci) == (1, pytest.approx(binomtest(60, 60).proportion_ci(method="wilson"), abs=0.002))
    value, _, high = estimate(jaxmis.correct((3000, 7000, 1500, 8500), validation=validation))
    assert value == pytest.approx(jaxmis.correct((3000, 7000, 1500, 8500), se_e=0.8).or_corrected)
    assert high > jaxmis.correct((3000, 7000, 1500, 8500), se_e=0.8, sp_e=1 - 2 / 60).or_corrected


@pytest.mark.parametrize("assume", ["", "nondifferential", "shared"])
@pytest.mark.parametrize("design", ["internal", "external"])
def test_dependent_errors_in_two_strata_are_recovered(design, assume):
    truth = [(900, 600, 2100, 3400), (400, 500, 1600, 4500)]
    table = pd.concat([population(cells, (0.5, 0.3, 0.2, 0.1), stratum=k) for k, cells in enumerate(truth)])
    validation = population((100, 100, 100, 100), (1, 1, 1, 1)) if design == "external" else "internal"
    result, expected = jaxmis.correct(table, validation=validation, assume=assume), jaxmis.correct(truth)
    for name in ("rr", "or", "ar"):
        assert result[f"{name}_corrected"] == pytest.approx(expected[f"{name}_observed"], rel=1e-6)
    assert [result.parameters[f"cov_{cell}"] for cell in COVARIANCES] == pytest.approx(
        list(COVARIANCES.values()), abs=1e-7
    )
    assert result.validation["tests"]["nondifferential"]["statistic"] == pytest.approx(0, abs=1e-6)


def test_a_share_on_its_bound_does_not_claim_dependence():
    table = population((100, 100, 100, 100), (1, 1, 1, 1), dict.fromkeys(COVARIANCES, 0)).dropna()
    fit = jaxmis.fit_accuracy(table.query("disease == true_disease or exposure == true_exposure"))
    assert (fit.cov_00_frac, fit.cov_00_frac_ci[1] > 0) == (-1, True)


def test_one_person_is_one_person():
    fit = jaxmis.fit_accuracy(pd.DataFrame([(*cell, *cell, 1) for cell in CELLS], columns=NAMES))
    assert fit.se_e_cases_ci == pytest.approx(binomtest(1, 1).proportion_ci(method="wilson"))


def test_true_and_external_columns_may_have_their_own_coding_and_headings():
    table = INTERNAL.assign(exposure=np.where(INTERNAL.exposure == 1, 30, 5))
    assert jaxmis.correct(table, validation="internal", exposed=">=20").or_corrected == pytest.approx(1.212576)
    others = checked((128, 5, 36, 465)).rename(columns={"exposure": "said"})
    with pytest.raises(jaxmis.InputError, match="'validation_exposure': 'COL'"):
        jaxmis.correct((215, 1449, 668, 4296), validation=others)
    result = jaxmis.correct((215, 1449, 668, 4296), validation=others, columns={"validation_exposure": "said"})
    assert result.or_corrected == pytest.approx(0.948855)


def test_a_wrong_assumption_is_named():
    result = jaxmis.correct(population((900, 600, 2100, 3400), [0.3] * 4), validation="internal", assume="independent")
    assert "speak against assume='independent'" in " ".join(result.notes)


def test_people_with_only_one_variable_validated_count_too():
    whole = population((900, 600, 2100, 3400), [0.2] * 4)
    result = jaxmis.correct(pd.concat([whole, whole.drop(columns="true_disease")]), validation="internal")
    unvalidated = whole.drop(columns=["true_disease", "true_exposure"])
    less = jaxmis.correct(pd.concat([whole, unvalidated]), validation="internal")
    assert result.rr_corrected == pytest.approx(2)
    assert result.rr_corrected_ci[0] > less.rr_corrected_ci[0]


def test_later_biases_follow_validation_as_values_grids_and_priors():
    plain = jaxmis.correct(INTERNAL, validation="internal")
    halved = pytest.approx(np.divide(estimate(plain), 2))
    assert estimate(jaxmis.correct(INTERNAL, validation="internal", select_unexposed_cases=0.5)) == halved
    grid = jaxmis.correct(INTERNAL, validation="internal", select_unexposed_cases=[0.5, 1]).isel(
        select_unexposed_cases=0
    )
    assert [float(grid[f"or_corrected{end}"]) for end in ("", "_low", "_high")] == halved
    drawn = jaxmis.correct(INTERNAL, validation="internal", select_unexposed_cases="uniform(0.499,0.501)")
    assert drawn.or_total == pytest.approx(halved.expected, rel=0.01)


def test_a_file_of_people_with_its_own_headings_and_levels(shell):
    people = INTERNAL.reset_index(drop=True)
    people = people.loc[people.index.repeat(people.pop("count"))].rename(
        columns={"exposure": "Smoke", "true_exposure": "Cotinine"}
    )
    people[["Smoke", "Cotinine"]] = people[["Smoke", "Cotinine"]].map({1: "daily", 0: "never"}.get)
    people.to_csv("people.csv", index=False, sep=";")
    words = ["--exposure", "smoke", "--column", "true_exposure=cotinine", "--exposed", "daily", "--validation"]
    assert shell.json("correct", "people.csv", *words, "internal")["or_corrected"] == pytest.approx(1.212576, abs=5e-7)
    people.dropna().rename(columns={"Smoke": "exposure"}).to_csv("others.csv", index=False)
    assert shell.json("correct", "people.csv", *words, "others.csv")["parameters"]["se_e_cases"] == pytest.approx(
        29 / 46
    )


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ((215, 1449, 668, 4296), {"validation": checked((128, 5, 0, 0))}, "no better than chance"),
        ((215, 1449, 668, 4296), {"validation": checked((128, 5, 36, 465), exposure=[None, 1, 0, 0])}, "1 of the rows"),
        ((215, 1449, 668, 4296), {"validation": checked((128, 0, 36, 0))}, "are truly unexposed"),
        ((215, 1449, 668, 4296), {"validation": checked((128, 150, 36, 465))}, "cannot have produced"),
        ((215, 1449, 668, 4296), {"validation": checked((128, 5, 36, 465), disease=1)}, "assume='nondifferential'"),
        ((215, 1449, 668, 4296), {"validation": checked((128, 5, 36, 465)), "se_d": 0.9}, "cannot be given too"),
        ((215, 1449, 668, 4296), {"validation": "internal"}, "not four counts"),
        ((215, 1449, 668, 4296), {"assume": "independent"}, "Give that too"),
        (INTERNAL, {"validation": "internal", "assume": "nondiferential"}, "Did you mean"),
        (INTERNAL.assign(true_exposure=None), {"validation": "internal"}, "nobody was validated"),
        (INTERNAL.query("exposure == 1 or true_exposure.isna()"), {"validation": "internal"}, "recorded as unexposed"),
        (INTERNAL.replace({"true_exposure": {1: "pos", 0: "neg"}}), {"validation": "internal"}, "Code it as 1 and 0"),
        (HALF_KNOWN, {"validation": "internal"}, "known in both variables"),
        (ROADS, {"validation": "internal", "design": "case-control"}, "sampled on recorded disease"),
    ],
)
def test_what_cannot_be_identified_is_refused(table, options, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.correct(table, **options)


@pytest.mark.parametrize(
    ("counts", "few", "unseen"),
    [((15, 5, 10, 90), False, False), ((15, 4, 10, 90), True, False), ((30, 0, 10, 90), False, True)],
)
def test_a_small_cell_or_an_unseen_error_is_pointed_out(counts, few, unseen):
    notes = " ".join(jaxmis.fit_accuracy(checked(counts)).notes)
    assert ("number only 19 in one cell" in notes, "never seen" in notes) == (few, unseen)


def test_a_true_column_that_is_coded_the_other_way_round_is_refused():
    table = INTERNAL.assign(exposure=np.where(INTERNAL.exposure == 1, "yes", "no"))
    with pytest.raises(jaxmis.InputError, match=r"no better than chance.*1 is exposed"):
        jaxmis.correct(table, validation="internal", exposed="no")
    assert "no better than chance" in " ".join(jaxmis.fit_accuracy(table, exposed="no").notes)
    with pytest.raises(jaxmis.InputError, match="in the study 'no' is exposed, so it is unclear"):
        jaxmis.correct(table, validation=checked((128, 5, 36, 465)), exposed="no")
    recoded = table.assign(true_exposure=1 - table.true_exposure)
    assert jaxmis.correct(recoded, validation="internal", exposed="no").or_corrected == pytest.approx(1 / 1.212576)


@pytest.mark.parametrize(("cell", "cause"), [(None, "row 2, column wt"), ("#DIV/0!", "row 2, column wt"), (5, None)])
def test_a_bad_count_in_the_second_table_is_not_passed_over(cell, cause):
    study = unchecked((215, 1449, 668, 4296)).rename(columns={"count": "wt"})
    others = checked([128, cell, 36, 465]).rename(columns={"count": "wt"})
    if cause:
        with pytest.raises(jaxmis.InputError, match=f"in the validation data: .*{cause}"):
            jaxmis.correct(study, validation=others, columns={"count": "wt"})
    else:
        assert jaxmis.correct(study, validation=others, columns={"count": "wt"}).or_corrected == pytest.approx(0.948855)
