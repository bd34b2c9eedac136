"""A made-up model, which only declares itself, works in every command."""

import functools
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import jax.numpy as jnp
import pytest
from matplotlib.text import Text

import jaxmis
from jaxmis.models import MODELS
from jaxmis.program.model import Model, Opening, Output, Parameter, Setting, Settings, probability, status_output

SETTINGS = {
    "doses": Setting("Doses given", {"2": "a short course", "3": "a long course"}, default="2"),
    "pooling": Setting("Pooled by", {"sum": "risks add", "max": "the worst dose decides"}, default="sum"),
}
OPENING = Opening(title="A course of doses", output="excess", axes=("shift", "p_2"), values={"p_1": 0.125})


def course(*, doses, pooling, shift=0.0, **risks):
    each = jnp.array([risks[f"p_{dose + 1}"] for dose in range(int(doses))])
    risk = {"sum": jnp.sum, "max": jnp.max}[pooling](each) + shift
    return {"risk": risk, "excess": risk / each[0], "status": (risk > 5).astype(jnp.uint8)}


@functools.cache
def with_doses(count: int) -> Model:
    parameters = {f"p_{dose}": probability(f"risk of dose {dose}", f"$p_{dose}$") for dose in range(1, count + 1)}
    required = tuple(parameters)
    parameters["shift"] = Parameter("shift of the risk", "$s$", -1, 1, default=0, neutral=0)
    outputs = {
        "risk": Output("risk of the course", "R"),
        "excess": Output("risk over that of one dose", "X", neutral=1),
        "status": status_output("too_large"),
    }
    return Model("course", course, parameters, outputs, SETTINGS, required=required, variant=variant, opening=OPENING)


def variant(settings: Settings) -> Model:
    return with_doses(int(settings["doses"]))


@pytest.fixture(autouse=True)
def _built_in(monkeypatch):
    monkeypatch.setattr("jaxmis.models.MODELS", (*MODELS, "course"))
    monkeypatch.setitem(sys.modules, "jaxmis.models.course", SimpleNamespace(MODEL=with_doses(2)))


def texts(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_a_setting_chooses_the_parameters_of_a_point(shell):
    words = ("eval", "--model", "course", "p_1=0.1", "p_2=0.2")
    assert shell.json(*words)["risk"] == pytest.approx(0.3)
    assert shell.json(*words, "doses=3", "p_3=0.4", "Pooling=MAX")["risk"] == 0.4
    assert jaxmis.evaluate_point(model="course", doses=3, p_1=0.1, p_2=0.2, p_3=0.4).risk == pytest.approx(0.7)
    assert "risk of the course" in shell(*words).stdout
    assert "unknown parameter 'p_3'" in shell.refusal(*words, "p_3=0.4")
    assert "p_3 is missing" in shell.refusal("table", "risk", *words[1:], "doses=3")
    assert "The choices are: 2, 3." in shell.refusal(*words, "doses=4")
    assert "the model course has no situation" in shell.refusal(*words, "--situation", "I")


def test_a_figure_has_the_models_labels_and_neutral_values_and_a_panel_for_each_word(shell):
    at = {"model": "course", "p_1": 0.5, "p_2": {"start": 0, "stop": 1}}
    figure = jaxmis.heatmap(None, "excess", "shift", "p_2", col="pooling", at=at)
    panels = figure.axes[:2]
    assert [panel.get_title() for panel in panels] == ["Pooling sum: risks add", "Pooling max: the worst dose decides"]
    for label in ("Risk over that of one dose", "Shift of the risk, $s$", "Doses 2: a short course", "X = 1"):
        assert label in texts(figure)
    assert [list(line.get_xdata()) for line in panels[0].lines] == [[0, 0]]

    words = ("plot", "risk", "-x", "p_3", "--by", "pooling", "model=course", "doses=3", "p_1=0.1", "p_2=0.2")
    shell(*words, "--mark", "p_3=0.5,pooling=max,label=Ours", "-o", "curves.svg")
    assert "Doses 3: a long course" in Path("curves.svg").read_text(encoding="utf-8")


def test_curves_by_a_setting_that_chooses_the_parameters_need_those_of_each_word(shell):
    words = ("plot", "risk", "-x", "p_2", "--by", "doses", "model=course", "p_1=0.1", "-o", "curves.svg")
    assert "p_3 is missing" in shell.refusal(*words)


def test_a_table_states_the_settings_of_a_spec_and_of_its_result(shell):
    spec = 'model = "course"\ndoses = 3\n[parameters]\np_1 = 0.1\np_2 = 0.2\np_3 = [0.1, 0.5]\n'
    Path("spec.toml").write_text(spec, encoding="utf-8")
    shell("run", "spec.toml", "pooling=max", "-o", "course.h5")
    for source in (("spec.toml", "risk", "pooling=max"), ("course.h5", "risk")):
        assert shell.json("table", *source) == [{"p_3": 0.1, "risk": 0.2}, {"p_3": 0.5, "risk": 0.5}]
        assert "risk; doses 3; pooling max; p_1 = 0.1" in shell("table", *source).stdout
    assert "pooling max" in " ".join(shell("info", "course.h5").stdout.split())
    assert "the doses of a stored result is settled" in shell.refusal("table", "course.h5", "risk", "doses=2")


def test_a_claim_and_a_formula_take_the_settings(shell):
    domain = {name: [0, 1] for name in ("p_1", "p_2", "p_3")}
    [result] = jaxmis.check({"model": "course", "doses": 3, "holds": "risk >= p_3", "domain": domain})
    assert result.verdict == "proved"
    ranges = ("p_1=0:1", "p_2=0:1", "p_3=0:1")
    _, _, terms = shell("formula", "risk", "model=course", "doses=3", *ranges).stdout.partition("risk =")
    assert sorted(terms.split()) == ["+", "+", "p_1", "p_2", "p_3"]


@pytest.mark.long
def test_the_explorer_opens_on_the_models_own_view(shell, page):
    shell("explore", "--model", "course", "doses=3", "p_3=0.25", "-o", "page.html")
    page.goto(Path("page.html").resolve().as_uri())
    assert page.inner_text("h1") == "A course of doses"
    chosen = [page.input_value(f"#{name}") for name in ("output", "doses", "pooling", "value-p_1")]
    assert chosen == ["excess", "3", "sum", "0.125"]
    assert page.inner_text("label[for=doses]") == "Doses given"
    assert page.get_attribute("[data-output=excess]", "data-value") == "7"

    shell("explore", "--model", "course", "-o", "page.html")
    page.reload()
    assert [page.input_value(f"#{axis}") for axis in "xy"] == ["shift", "p_2"]
    page.click("#copy-command")
    command = page.inner_text("#command")
    assert "doses=2 pooling=sum" in command
    shell(*shlex.split(command)[1:])
