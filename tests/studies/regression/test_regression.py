import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from known_records import World

import jaxmis
from jaxmis.studies.regression import building, likelihood, many_fits, newton

DEPENDENT = {"se_e": 0.8, "sp_e": 0.95, "se_d": 0.85, "sp_d": 0.96, "dependence": 0.3}
OF_LEVELS = {"up": 0.1, "down": 0.2, "se_d": 0.85, "sp_d": 0.96, "dependence": -0.2}
AGES, WEIGHTS = np.array([-1.5, -0.5, 0.3, 1.2]), np.array([1.0, 3, 4, 2])
RECORDED = ["age", "sex", "exposure", "disease"]
MEASURES = ("rr", "or", "ar", "rd")


def expected_counts(world, columns=RECORDED):
    """Whole numbers, so many that their rounding does not show."""
    shares = world.expected(AGES, WEIGHTS) if isinstance(world, World) else world
    table = shares.groupby(columns, dropna=False, as_index=False)["share"].sum()
    return table.assign(count=(table.pop("share") * 1e11).round())


def assert_recovers(result, world, names=MEASURES):
    truth = world.truth(AGES, WEIGHTS)
    assert {name: result[f"{name}_corrected"] for name in names} == pytest.approx(
        {n: truth[n] for n in names}, rel=1e-6
    )


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(30)
    table = World(errors=DEPENDENT).people(1500, rng)[RECORDED]
    return table.assign(
        region=rng.choice(["north", "south", "east"], len(table)), site=rng.integers(3, size=len(table))
    )


def test_with_no_errors_it_is_the_logistic_regression_of_statsmodels(people):
    result = jaxmis.correct(people, regress="age,sex,region", categorical="site", spline="age")
    knots = people.age.quantile([1 / 3, 2 / 3]).tolist()
    formula = f"disease ~ exposure + cr(age, knots={knots}, constraints='center') + sex + region + C(site)"
    peer = smf.logit(formula, people).fit(disp=False, cov_type="HC0")
    limits = np.exp(peer.conf_int().loc["exposure"])
    assert [result.or_observed, *result.or_observed_ci] == pytest.approx(
        [np.exp(peer.params["exposure"]), *limits], rel=1e-6
    )
    exposed, unexposed = (peer.predict(people.assign(exposure=level)).mean() for level in (1, 0))
    assert (result.rr_observed, result.ar_observed) == pytest.approx(
        (exposed / unexposed, 1 - unexposed / people.disease.mean())
    )


def test_dependent_errors_are_undone():
    world = World(errors=DEPENDENT)
    result = jaxmis.correct(expected_counts(world), regress="age,sex", **DEPENDENT)
    assert_recovers(result, world)
    explained = jaxmis.correct(
        expected_counts(world), regress="age,sex", **DEPENDENT | {"dependence": result.explained_at}
    )
    assert explained.or_corrected == pytest.approx(1, abs=1e-7)


@pytest.mark.long
def test_levels_are_undone():
    world = World((1.5, 3), OF_LEVELS)
    result = jaxmis.correct(expected_counts(world), regress="age,sex", levels="0,1,2", **OF_LEVELS)
    assert_recovers(result, world, (*MEASURES, "trend"))
    assert result.by_level["1"]["or_corrected"] == pytest.approx(1.5)


@pytest.mark.long
def test_selection_and_the_sampling_of_controls_are_undone():
    world = World(errors=DEPENDENT)
    shares, truth = world.expected(AGES, WEIGHTS), world.truth(AGES, WEIGHTS)
    chance = np.array([[0.3, 0.5], [0.6, 0.9]])[shares.true_disease, shares.true_exposure]
    names = ("unexposed_noncases", "exposed_noncases", "unexposed_cases", "exposed_cases")
    selection = {f"select_{name}": value for name, value in zip(names, (0.3, 0.5, 0.6, 0.9), strict=True)}
    selected = expected_counts(shares.assign(share=shares.share * chance))
    assert_recovers(jaxmis.correct(selected, regress="age,sex", **DEPENDENT, **selection), world)
    sampled = expected_counts(shares.assign(share=shares.share * np.where(shares.disease, 1, 0.2)))
    options = {"regress": "age,sex", "design": "case-control"}
    assert_recovers(jaxmis.correct(sampled, prevalence=truth["prevalence"], **options, **DEPENDENT), world)


def test_a_case_control_study_gets_the_ar_of_bruzzi():
    shares = World().expected(AGES, WEIGHTS)
    sampled = expected_counts(shares.assign(share=shares.share * np.where(shares.disease, 1, 0.2)))
    result = jaxmis.correct(sampled, regress="age,sex", design="case-control")
    assert (result.or_corrected, result.ar_corrected) == pytest.approx((2, World().truth(AGES, WEIGHTS)["bruzzi"]))
    assert np.isnan(result.rr_corrected)


@pytest.mark.parametrize(
    "options",
    [
        DEPENDENT,
        pytest.param({"design": "case-control", "se_e_cases": 0.9, "se_e_noncases": 0.8}, marks=pytest.mark.long),
        pytest.param({"design": "case-control", "prevalence": 0.1, **DEPENDENT}, marks=pytest.mark.long),
        pytest.param({"select_exposed_cases": 0.5, "se_d": 0.9, "se_e": 0.9, "cov_frac": 0.2}, marks=pytest.mark.long),
    ],
)
def test_a_covariate_that_bears_on_nothing_leaves_the_closed_form(options):
    counts = {"exposure": [1, 0, 1, 0], "disease": [1, 1, 0, 0], "count": [150, 300, 607, 1943]}
    twice = pd.concat([pd.DataFrame(counts).assign(coin=side) for side in (0, 1)])
    found, expected = (
        jaxmis.correct(twice, regress="coin", **options),
        jaxmis.correct(twice.drop(columns="coin"), **options),
    )
    for key in (f"{name}_corrected{end}" for name in MEASURES for end in ("", "_ci")):
        assert found[key] == pytest.approx(expected[key], rel=1e-6, nan_ok=True), key
    assert set(expected) <= set(found)


@pytest.mark.long
@pytest.mark.parametrize("source", ["internal", "external"])
@pytest.mark.parametrize(
    ("world", "options"),
    [
        (World(errors=DEPENDENT), {}),
        (World(errors=DEPENDENT), {"assume": "nondifferential"}),
        (World(errors=DEPENDENT | {"dependence": 0}), {"assume": "independent"}),
        (World((1.5, 3), {"up": 0.1, "down": 0.2}), {"levels": "0,1,2"}),
    ],
)
def test_validation_data_give_the_errors(world, options, source):
    shares = world.expected(AGES, WEIGHTS)
    truths = ["true_exposure"] if "levels" in options else ["true_exposure", "true_disease"]
    if source == "internal":
        validated = np.where(shares.disease, 0.5, 0.1)
        unknown = shares.assign(share=shares.share * (1 - validated), **dict.fromkeys(truths, np.nan))
        study = expected_counts(pd.concat([shares.assign(share=shares.share * validated), unknown]), RECORDED + truths)
    else:
        study, source = expected_counts(world), expected_counts(shares, ["exposure", "disease", *truths])
    result = jaxmis.correct(study, regress="age,sex", validation=source, **options)
    assert_recovers(result, world)
    errors = result.validation["errors"]
    assert errors.get("e_1_as_0", 0.2) == pytest.approx(0.2, rel=1e-6)
    assert errors.get("se_e", errors.get("se_e_cases", 0.8)) == pytest.approx(0.8, rel=1e-6)


@pytest.mark.long
def test_with_validation_and_no_covariate_of_any_effect_it_is_the_tables_estimate():
    rng = np.random.default_rng(1)
    half = World(errors={"se_e": 0.8, "sp_e": 0.9}).people(1500, rng)[["exposure", "disease", "true_exposure"]]
    half.loc[500:, "true_exposure"] = np.nan
    twice = pd.concat([half.assign(coin=side) for side in (0, 1)])
    found = jaxmis.correct(twice, regress="coin", validation="internal")
    expected = jaxmis.correct(twice.drop(columns="coin"), validation="internal")
    for key in ("rr_corrected", "rr_corrected_ci", "ar_corrected_ci"):
        assert found[key] == pytest.approx(expected[key], rel=1e-4)


@pytest.mark.parametrize("levels", [2, pytest.param(4, marks=pytest.mark.long)])
def test_the_closed_form_has_the_derivatives_of_autodiff(levels):
    rng = np.random.default_rng(levels)
    columns, weights = np.vstack([np.ones(9), rng.normal(size=(2, 9))]), rng.random(9)
    event, packed = list(rng.random((2 * levels, 9))), rng.normal(size=likelihood.coefficient_count(levels, 3))

    @jax.jit
    def both_ways(packed):
        def truth(x):
            return likelihood.Truth.of(likelihood.Coefficients.unpack(x, levels, 3), columns)

        def log_likelihood(x):
            return weights @ jnp.log(truth(x).chance_of(event))

        closed = likelihood.summed_over_people(
            *likelihood.slopes_and_information(truth(packed), event), weights, columns
        )
        return closed, (jax.grad(log_likelihood)(packed), -jax.hessian(log_likelihood)(packed))

    with jax.enable_x64():
        for ours, theirs in zip(*both_ways(packed), strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-13)


@pytest.mark.long
def test_batches_change_nothing(people, monkeypatch):
    whole = jaxmis.correct(people, regress="age", se_e=0.8)
    monkeypatch.setattr(building, "BATCH_VALUES", 5000)
    parts = jaxmis.correct(people, regress="age", se_e=0.8)
    assert parts.ar_corrected_ci == pytest.approx(whole.ar_corrected_ci, rel=1e-10)


@pytest.mark.long
def test_a_surface_agrees_with_separate_fits_and_marks_where_there_is_none(people, tmp_path):
    fixed = {"regress": "age,sex", "se_e": 0.8, "se_d": 0.85, "sp_d": 0.96}
    axes = {"sp_e": np.linspace(1, 0.55, 30), "dependence": np.linspace(-0.6, 0.6, 31)}
    grid = jaxmis.correct(people, **fixed, **axes, plot=tmp_path / "map.pdf")
    assert set(np.unique(grid.status)) == {0, 4}
    for row, column in ((0, 0), (3, 15), (8, 29), (29, 15)):
        point = {"sp_e": axes["sp_e"][row], "dependence": axes["dependence"][column]}
        if grid.status[row, column]:
            assert np.isnan(grid.or_corrected[row, column])
            with pytest.raises(jaxmis.InputError, match="a regression's negative cell"):
                jaxmis.correct(people, **fixed, **point)
            continue
        alone = jaxmis.correct(people, **fixed, **point)
        for name in ("rr", "or", "ar"):
            found = [float(grid[f"{name}_corrected{end}"][row, column]) for end in ("", "_low", "_high")]
            assert found == pytest.approx(alone.interval(name, "corrected"), abs=1e-4)


@pytest.mark.long
def test_draws_are_audited_fits(people, tmp_path, monkeypatch, caplog):
    options = {"regress": "age,sex", "se_e": "uniform(0.7,0.9)", "draws": 1000, "force": True}
    jaxmis.correct(people, **options, path=tmp_path / "draws.csv")
    draw = pd.read_csv(tmp_path / "draws.csv").iloc[700]
    assert draw.rr_systematic == pytest.approx(jaxmis.correct(people, regress="age,sex", se_e=draw.se_e).rr_corrected)
    assert "audit" not in caplog.text

    by_kernel = many_fits.ManyFits._by_kernel

    def corrupted(*arguments):
        found = by_kernel(*arguments)
        return found | {"or_systematic": found["or_systematic"] * 1.001}

    monkeypatch.setattr(many_fits.ManyFits, "_by_kernel", corrupted)
    with pytest.raises(jaxmis.RunError, match="or_systematic"):
        jaxmis.correct(people, **options, path=tmp_path / "draws.csv")


def test_a_search_that_gives_up_says_so():
    def never_level(point):
        return jnp.sign(0.1 - point), jnp.eye(1) * 1e-3

    with jax.enable_x64():
        assert newton.maximize(never_level, jnp.zeros(1), 1e-7, watched=1).outcome == newton.RUNNING


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"twice": lambda t: 2 * t.age + t.sex}, {"regress": "age,sex,twice"}, "twice is collinear with age, sex"),
        ({"copy": lambda t: t.exposure}, {"regress": "age,copy"}, "the exposure is collinear with copy"),
        ({"marker": lambda t: t.disease * 10 + t.age}, {"regress": "sex,marker"}, "separation: marker"),
        (
            {"disease": lambda t: t.disease * (t.region != "east")},
            {"regress": "region"},
            "no cases where region is east",
        ),
        ({"one": 1}, {"regress": "one"}, "the same for everybody"),
        ({}, {"spline": "sex"}, "too many people share a value of sex"),
        ({}, {"spline": "region"}, "holds categories"),
        ({}, {"categorical": "age"}, "1,500 categories"),
        ({}, {"regress": "aeg"}, "no column named aeg"),
        ({"age": lambda t: t.age.astype(object).mask(t.index == 7, "4O")}, {"regress": "age"}, "categorical='age'"),
        ({}, {"regress": "age", "adjust": "sex"}, "no strata"),
        ({}, {"regress": "age", "rr_u": 2, "p_u_exposed": 0.2, "p_u_unexposed": 0.1}, "needs a fourfold table"),
        ({}, {"regress": "age", "ppv_e_cases": 0.9}, "ppv_e_cases is not defined"),
        ({}, {"regress": "__import__('os')"}, "no column named"),
    ],
)
def test_what_has_no_estimate_is_refused_with_its_cause(people, change, options, words):
    with pytest.raises(jaxmis.InputError, match=words):
        jaxmis.correct(people.assign(**change), **options)


def test_people_with_a_missing_covariate_are_counted(people):
    result = jaxmis.correct(people.assign(age=people.age.mask(people.index < 12)), regress="age")
    assert result.missing_rows == 12
    assert "12 people where age is missing" in " ".join(str(result).split())


def test_the_limit_on_draws_holds_only_where_there_are_priors():
    many = World().people(12_000, np.random.default_rng(1))[RECORDED]
    peer = smf.logit("disease ~ exposure + age", many).fit(disp=False)
    assert jaxmis.correct(many, regress="age").or_corrected == pytest.approx(np.exp(peer.params["exposure"]))
    with pytest.raises(jaxmis.InputError, match=r"12,000 strata or distinct records.*83333 or fewer"):
        jaxmis.correct(many, regress="age", se_e="uniform(0.9,1)")
