"""The explorer, in a real browser."""

import csv
import math
import random
import shlex
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

import jax
import jax.numpy as jnp
import matplotlib.image
import numpy as np
import pytest
from jax.scipy.stats import norm
from published_texts import MISTYPED, SPELLINGS

import jaxmis
from jaxmis.figures.colours import band_looks
from jaxmis.figures.maps.levels import round_levels
from jaxmis.models import find_model
from jaxmis.studies.published.parsing import parse_published
from jaxmis.studies.study import COUNTS
from jaxmis.theory.fourfold import CELLS

pytestmark = pytest.mark.xdist_group("explorer")
RESULTS = """Object.fromEntries(
  [...document.querySelectorAll("[data-output]")].map(({ dataset }) => [dataset.output, dataset.value])
)"""
GO = """(fragment) => new Promise((done) => {
  if (location.hash === `#${fragment}`) return done();
  addEventListener("hashchange", () => done(), { once: true });
  location.hash = fragment;
})"""
STUDY = dict(zip(COUNTS, (150, 200, 850, 1800), strict=True))
ERRORS = {"se_e": 0.8, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95}
MARGINS = {"p_e_recorded": 0.25, "p_d_recorded": 0.15}
PASTE = """(text) => {
  const box = document.getElementById("published");
  box.value = text;
  box.dispatchEvent(new Event("input"));
  return [document.getElementById("message").textContent, document.getElementById("command").textContent];
}"""
OTHERS = ["hazard ratio .8 (90% CI .64 to 1.0)", "aPR 3 (2,5)", "RR 1,5", "OR 1.60 (1.30 to 2.10)", "IRR 2 (1 to 3)"]
ON_BOUNDS = [
    {"rr": 5, "p_e": 0.5, "p_d0": 0.01, "se_e": 0.8, "se_d": 0.8, "cov": cov}
    for cov in (0.16, 0.128, -0.04, 0.1600001, 0)
] + [
    {"rr": rr, "p_e": p_e, "p_d0": p_d0, "se_e": se_e, "sp_e": 0.7, "se_d": 0.9, "sp_d": 0.95, "cov": 0}
    for rr, p_e, p_d0, se_e in (
        (1, 0.3, 0.1, 0.8),
        (2, 0, 0.1, 0.8),
        (10, 0.3, 0.1, 0.8),
        (11, 0.3, 0.1, 1),
        (2, 0.3, 0.1, 0.3),
    )
]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return jaxmis.explore(path=tmp_path_factory.mktemp("explorer") / "page.html")


@pytest.fixture
def explorer(page, file):
    page.goto(file.as_uri())
    return page


def results_at(page, state):
    page.evaluate(GO, urlencode(state))
    assert page.inner_text("#message") == ""
    return page.evaluate(RESULTS)


def assert_agree(shown, expected):
    for name, value in expected.items():
        if isinstance(value, str | bool):
            assert shown[name] == str(value).lower(), name
        else:
            assert float(shown[name]) == pytest.approx(value, rel=1e-9, abs=1e-14, nan_ok=True), name


def state_of(page):
    return dict(parse_qsl(page.evaluate("location.hash")[1:]))


def picture(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_the_page_is_small(file):
    assert file.stat().st_size < 500_000


@pytest.mark.parametrize(
    ("cell", "covariance"), [("11", "cov"), pytest.param("00", "cov_frac", marks=pytest.mark.long)]
)
def test_values_agree_with_evaluate_point(explorer, cell, covariance):
    rng, statuses = random.Random(0), set()
    points = list(ON_BOUNDS) if covariance == "cov" else []
    for _ in range(30):
        point = {"rr": math.exp(rng.uniform(-1, 2)), "p_e": rng.random(), "p_d0": rng.uniform(0, 0.2)}
        point |= {name: rng.uniform(0.5, 1) for name in ("se_e", "sp_e", "se_d", "sp_d")}
        points.append(
            point | {covariance: rng.uniform(-0.05, 0.1) if covariance == "cov" else rng.choice([-1, 1, 0.3, 1.2])}
        )
    for point in points:
        whole = dict.fromkeys(("se_e", "sp_e", "se_d", "sp_d"), 1) | point
        expected = jaxmis.evaluate_point(
            cell=cell, outputs=list(find_model(None).outputs), **dict(sorted(whole.items()))
        )
        assert_agree(results_at(explorer, point | {"cell": cell}), expected)
        statuses.add(expected.status)
    assert len(statuses) >= (5 if covariance == "cov" else 2)


def test_a_study_agrees_with_correct(explorer):
    rng = random.Random(1)
    cases = [({"se_e_cases": 0.9, "se_e_noncases": 0.8, "sp_e": 0.97}, {"design": "case-control"})]
    for cell in CELLS:
        errors = {"se_e": rng.uniform(0.7, 1), "sp_e": rng.uniform(0.9, 1), "se_d": rng.uniform(0.7, 1), "sp_d": 0.98}
        cases.append((errors | {f"cov_{cell}_frac": rng.choice([-1, 0.2])}, {"cell": cell}))
    for errors, settings in cases:
        counts = {name: count + rng.randint(0, 50) for name, count in STUDY.items()}
        in_page = {"cov_frac" if name.startswith("cov") else name: value for name, value in errors.items()}
        shown = results_at(explorer, {"view": "study"} | counts | in_page | settings)
        expected = jaxmis.correct(**counts, **errors, **settings)
        for key in (f"{name}_{kind}" for name in ("rr", "or", "ar") for kind in ("observed", "corrected")):
            if not math.isnan(expected[key]):
                ends = dict(zip((f"{key}_low", f"{key}_high"), expected[f"{key}_ci"], strict=True))
                assert_agree(shown, {key: expected[key], **ends})


def test_the_dependence_that_explains_a_finding_away(explorer):
    errors = {"se_e": 0.85, "sp_e": 0.95, "se_d": 0.9, "sp_d": 0.97}
    shown = results_at(explorer, {"view": "study", "cell": "00"} | STUDY | errors)
    assert_agree(
        shown, {"tipping_point": jaxmis.correct(**STUDY, **errors, cell="00", tipping_point="cov").tipping_point}
    )
    assert "among the unexposed non-cases would explain the finding away" in explorer.inner_text("#sentence")
    shown = results_at(explorer, {"view": "study", "sp_d": 0.8} | STUDY)
    assert (shown["status"], shown["rr_corrected"]) == ("negative_cell", "NaN")
    assert "cannot have produced the data" in explorer.inner_text("#sentence")


def assert_explained_alike(shown, expected):
    for key, precision in (("explained_at", 1e-9), ("explained_at_ci", 1e-9), ("dependence_limit", 1e-5)):
        value = math.nan if expected[key] is None else expected[key]
        assert float(shown.get(key, "nan")) == pytest.approx(value, rel=precision, nan_ok=True), key


def test_the_study_opens_with_the_dial_and_takes_a_published_estimate(explorer):
    explorer.click("#view-study")
    assert state_of(explorer)["x"] == "dependence"
    results_at(explorer, {"view": "study"} | ERRORS)
    explorer.fill("#published", "aOR = 1.6; 95% CI: 1.29–1.99")
    assert "needs both margins" in explorer.inner_text("#message")
    for name, share in MARGINS.items():
        explorer.fill(f"#{name}", str(share))
    explorer.reload()
    shown = explorer.evaluate(RESULTS)
    assert (float(shown["rr_corrected"]), float(shown["explained_at"])) == pytest.approx((2.055045, 0.308333), abs=1e-6)
    sentence = explorer.inner_text("#sentence")
    assert "1 at a dependence of 0.31" in sentence and "2,997 people" in sentence and "approximate" in sentence
    explorer.fill("#value-exposed_cases", "100")
    assert "published" not in state_of(explorer) and explorer.input_value("#published") == ""


def test_the_theory_offers_the_dial(explorer):
    explorer.get_by_role("button", name="all cells").click()
    assert (state_of(explorer)["x"], "cov_frac" in state_of(explorer)) == ("dependence", False)
    point = {"rr": 1.5, "p_e": 0.3, "p_d0": 0.05, **ERRORS, "dependence": -0.3}
    assert_agree(results_at(explorer, point | {"output": "crit_ar_frac"}), jaxmis.evaluate_point(**point))
    assert "in cell 11 alone" in explorer.inner_text("#sentence")


@pytest.mark.long
def test_the_page_reads_and_refuses_what_correct_does(explorer):
    results_at(explorer, {"view": "study", "published": "OR 2"} | MARGINS)
    for text in [*SPELLINGS, *OTHERS]:
        message, command = explorer.evaluate(PASTE, text)
        try:
            expected = parse_published(text)
        except jaxmis.InputError:
            assert "far from the middle" in message, text
        else:
            assert (message, parse_published(shlex.split(command)[3])) == ("", expected), text
    for text, words in MISTYPED:
        assert words in explorer.evaluate(PASTE, text)[0], text
    explorer.fill("#p_d_recorded", "0.9")
    assert "No table has this RR" in explorer.evaluate(PASTE, "RR 8")[0]


@pytest.mark.long
@pytest.mark.parametrize(
    "text", ["OR 1.6 (1.29 to 1.99)", "HR .8 (90% CI .64 to 1.0)", "RR 1.5", "RR 2.4 (1.9 to 3.0)"]
)
def test_a_published_estimate_agrees_with_correct(explorer, shell, text):
    given = {"published": text, **MARGINS, **ERRORS, "dependence": 0.05}
    shown, expected = results_at(explorer, {"view": "study"} | given), jaxmis.correct(**given)
    assert_explained_alike(shown, expected)
    assert_agree(shown, {key: expected[key] for key in ("rr_corrected", "or_observed", "ar_corrected", "e_value_ci")})
    assert_agree({"low": shown.get("rr_corrected_low", "nan")}, {"low": expected["rr_corrected_ci"][0]})
    for command in explorer.text_content("#command").splitlines():
        shell(*shlex.split(command)[1:])
    assert Path("rr_corrected.pdf").stat().st_size


@pytest.mark.long
@pytest.mark.parametrize(
    ("counts", "errors"),
    [
        ((150, 300, 607, 1943), ERRORS),
        ((60, 400, 700, 1900), ERRORS),
        ((7, 40, 50, 300), ERRORS),
        ((900, 200, 300, 2500), {"se_e": 0.95, "se_d": 0.97}),
        # These two rule out independent errors.
        ((400, 8, 60, 150), {"se_e": 0.9, "sp_e": 0.99, "se_d": 0.8, "sp_d": 0.99, "dependence": 0.9}),
        ((150, 900, 60, 900), {"se_e": 0.99, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.7, "dependence": 0.9}),
    ],
)
def test_the_dependence_that_explains_a_table_agrees_with_correct(explorer, counts, errors):
    table = dict(zip(STUDY, counts, strict=True))
    assert_explained_alike(results_at(explorer, {"view": "study"} | table | errors), jaxmis.correct(**table, **errors))


@pytest.mark.long
def test_the_keyboard_changes_the_map_and_the_address_which_gives_the_view_again(explorer, file):
    before = picture(explorer)
    explorer.focus("#slider-rr")
    explorer.keyboard.press("PageUp")
    assert (float(state_of(explorer)["rr"]) > 1.5, picture(explorer) != before) == (True, True)
    explorer.focus("#map")
    explorer.keyboard.press("ArrowUp")
    explorer.select_option("#situation", "III")
    explorer.select_option("#output", "crit_null_frac")
    explorer.select_option("#x", "p_e")
    explorer.fill("#x-high", "0.5")
    state, after, results = state_of(explorer), picture(explorer), explorer.evaluate(RESULTS)
    assert (state["se_e"], state["cell"], state["x_range"], "sp_e" in state) == ("0.81", "01", "0:0.5", False)
    explorer.reload()
    assert (picture(explorer), explorer.evaluate(RESULTS)) == (after, results)


def test_an_impossible_entry_is_named_and_changes_nothing(explorer):
    explorer.fill("#value-p_e", "0.4")
    explorer.fill("#value-p_e", "40")
    assert "p_e = 40 is not possible" in explorer.inner_text("#message")
    assert state_of(explorer)["p_e"] == "0.4"


@pytest.mark.parametrize(
    "fragment",
    [
        *("rr=two", "rr=2,5", "p_e=7", "%E0%A4%A", "output=constructor", "__proto__=1", "x=rr&y=rr", "rr=2&rr=3"),
        *(
            "cov=0.1&cov_frac=0.5",
            "situation=I&sp_e=0.9",
            "x_range=1:0",
            "view=other",
            "x=<img src=x onerror=alert(1)>",
        ),
    ],
)
@pytest.mark.long
def test_a_broken_fragment_gives_a_message_and_the_defaults(explorer, fragment):
    defaults = explorer.evaluate(RESULTS)
    results_at(explorer, {"rr": 3})
    explorer.evaluate(GO, fragment)
    assert "cannot be read" in explorer.inner_text("#message")
    assert (explorer.evaluate(RESULTS), explorer.locator("img").count()) == (defaults, 0)


@pytest.mark.parametrize("view", ["model", "study"])
@pytest.mark.long
def test_the_buttons_and_a_phones_width(explorer, shell, view):
    explorer.set_viewport_size({"width": 360, "height": 740})
    explorer.click(f"#view-{view}")
    assert explorer.evaluate("document.documentElement.scrollWidth") <= 360
    with explorer.expect_download() as numbers:
        explorer.click("#save-numbers")
    point, *grid = csv.DictReader(Path(numbers.value.path()).read_text().splitlines())
    output = state_of(explorer)["output"]
    assert (point[output], len(grid)) == (explorer.evaluate(RESULTS)[output], 101**2)
    explorer.click("#copy-command")
    for command in explorer.inner_text("#command").splitlines():
        shell(*shlex.split(command)[1:])
    assert Path(f"{output}.pdf").stat().st_size


@pytest.mark.parametrize("output", ["crit_rr_frac", "rr_measured"])
@pytest.mark.long
def test_the_saved_picture_has_the_colours_of_the_printed_figure(explorer, output):
    fixed = {"rr": 2, "p_d0": 0.01, "se_d": 0.8}
    results_at(explorer, fixed | {"output": output, "x": "p_e", "y": "se_e"})
    with explorer.expect_download() as saved:
        explorer.click("#save-picture")
    with Path(saved.value.path()).open("rb") as stream:
        pixels = matplotlib.image.imread(stream)[150:1200:7, 200:2000:7].reshape(-1, 4)
    axes = {"p_e": np.linspace(0.001, 0.999, 150), "se_e": np.linspace(0.5, 0.999, 150)}
    values = jaxmis.evaluate({"outputs": [output], "parameters": fixed | axes})[output].to_numpy()
    about = find_model(None).outputs[output]
    for look in band_looks([values.min(), *round_levels(values, about, None, None), values.max()], about, None):
        assert "hatch" in look or (np.abs(pixels - look["facecolor"]).max(axis=1) < 0.02).sum() > 20


def own(x, y, k=0.25):
    matrix = jnp.array([[2 + x, y, 0], [k, 3, -y], [0, x, 2]])
    return {
        "solved": jnp.linalg.solve(matrix, jnp.cumsum(jnp.array([x, y, 1])))[1] - (matrix @ matrix.T).max(),
        "smooth": norm.cdf(3 * x - 4 * y) * jax.nn.sigmoid(x) - (-x) ** 3 + y**k + jnp.logaddexp(x, y),
        "rounded": jnp.round(5 * x) + (3 * y).astype(int) + x % 0.3,
        "looped": jax.lax.fori_loop(0, 4, lambda i, total: total * x + i, y) + jax.lax.cond(x > y, jnp.sin, jnp.cos, x),
        "moved": [*jnp.tile(matrix[0], 2)][4] + jnp.select([x > y, x > 0.5], [x, y], 7) + matrix.argmin(axis=1)[2],
        "rare": jnp.log2(x) + jax.grad(jnp.tanh)(y) + jnp.arctanh(x) * jnp.cbrt(y),
        "larger": x > y,
        "status": x + y > 1.7,
    }


def test_a_users_model_and_title(page, tmp_path):
    title = "</script><b>Ours</b> & theirs"
    path = jaxmis.explore({"title": title}, tmp_path / "own.html", model=own, x={"start": 0, "stop": 1}, y=0.5)
    page.goto(path.as_uri())
    assert page.inner_text("h1") == title
    for x, y in ((0.5, 0.1), (0.05, 0.95), (0.9, 0.9)):
        expected = jaxmis.evaluate_point(model=own, x=x, y=y, k=0.25)
        assert_agree(results_at(page, [("x", x), ("y", y), ("x", "k")]), expected)


CONFOUNDER = {"p_c": 0.4, "p_e_c1": 0.6, "p_e_c0": 0.2, "p_d0_c1": 0.03, "p_d0_c0": 0.01}
OPENINGS = {
    "stratified": {"model": "stratified", "rr": 2, **CONFOUNDER, "se_e": 0.8, "se_c": 0.8, "sp_c": 0.8},
    "dose-error": {
        "model": "dose_error",
        "h0": 1e-5,
        "beta": 2e-4,
        "mean_dose": 0.173,
        "dose_gsd": 3.75,
        "error_gsd": 2,
    },
    "independent-errors": {"rr": 1.01, "p_e": 0.5, "p_d": 0.5, "se_e": 0.9, "sp_e": 0.9, "se_d": 0.9, "sp_d": 0.9},
}
"""The fixed values and the ties of each grid, and the middle of each of its ranges."""


@pytest.mark.parametrize(
    ("grid", "view"),
    [
        ("stratified", {"output": "ar_true", "x": "se_e", "y": "se_c", "x-low": "0.6", "y-high": "1"}),
        ("dose-error", {"x": "dose_gsd", "y": "error_gsd", "x-low": "1.5", "y-high": "3"}),
        ("independent-errors", {"output": "ar_bias", "x": "p_e", "y": "p_d", "x-low": "0.01", "y-high": "0.99"}),
    ],
)
@pytest.mark.long
def test_a_shipped_grid_opens_at_its_own_values(page, shell, grid, view):
    shell("explore", grid, "-o", "page.html")
    page.goto(Path("page.html").resolve().as_uri())
    shown = page.evaluate(RESULTS)
    outputs = [name for name in shown if name != "status"]
    assert shown["status"] == "ok" and len(outputs) >= 3
    assert_agree(shown, jaxmis.evaluate_point(outputs=outputs, **OPENINGS[grid]))
    assert {control: page.input_value(f"#{control}") for control in view} == view


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x, y: jax.scipy.special.i0e(x) * y, "uses bessel_i0e"),
        (lambda x, y: jax.lax.while_loop(lambda s: s < y, lambda s: s + 1, x), "uses while"),
        (lambda x, y: jnp.sort(jnp.array([x, y]))[0], "uses sort"),
        (lambda x: x, "needs two parameters"),
    ],
)
def test_a_model_that_cannot_be_printed_is_refused_by_name(tmp_path, function, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.explore(path=tmp_path / "page.html", model=function)
    assert not list(tmp_path.iterdir())
