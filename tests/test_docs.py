"""Runs the examples of the manual and of the docstrings."""

import doctest
import inspect
import re
import runpy
import shlex
from pathlib import Path

import pytest

import jaxmis
from jaxmis.version import __version__

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, shell):
    """A titled block is a file. A console block shows all that a command prints, with ... where it is cut."""
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, title, body in BLOCK.findall(text):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "console":
            for example in body.replace("\\\n", "").split("$ jaxmis ")[1:]:
                command, _, shown = example.partition("\n")
                printed = shell(*shlex.split(command, comments=True), status=int("# exits 1" in command)).stdout
                pattern = ".*".join(re.escape(" ".join(part.split())) for part in re.split(r"(?m)^\.\.\.$", shown))
                assert re.fullmatch(pattern, " ".join(printed.split())), f"{command} prints:\n{printed}"
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()


def test_every_page_is_in_the_sites_navigation():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "zensical.toml").read_text(encoding="utf-8"))
    assert sorted(ROOT / "docs" / name for name in listed) == PAGES[1:]


def test_the_citation_is_of_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_reference_is_up_to_date():
    for name, page in runpy.run_path(str(ROOT / "scripts/reference.py"))["pages"]().items():
        assert (ROOT / "docs/reference" / name).read_text(encoding="utf-8") == page, "run scripts/reference.py"


@pytest.mark.parametrize("name", [name for name in jaxmis.__all__ if not name.endswith("Error")])
@pytest.mark.long
def test_a_public_function_explains_each_argument_and_its_example_runs(name, shell):
    function = getattr(jaxmis, name)
    documented = re.findall(r"^ +\**(\w+): ", function.__doc__.partition("Returns:")[0], re.MULTILINE)
    assert documented == list(inspect.signature(function).parameters)
    assert "Returns:" in function.__doc__
    [examples] = doctest.DocTestFinder().find(function, globs={name: function})
    assert examples.examples
    if name != "atlas":  # scripts/check-wheel runs that one, which builds a whole atlas
        assert doctest.DocTestRunner().run(examples).failed == 0
