"""Runs the examples of the manual and of the docstrings."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest

import jaxmis

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, shell):
    """A titled block is a file. In a console block, each line after a command must be part of what it prints."""
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, title, body in BLOCK.findall(text):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "console":
            for example in body.replace("\\\n", "").split("$ jaxmis ")[1:]:
                command, *lines = example.splitlines()
                printed = shell(*shlex.split(command, comments=True), status=int("# exits 1" in command)).stdout
                for line in lines:
                    assert " ".join(line.split()) in " ".join(printed.split())
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()


def test_docstring_examples():
    results = [
        doctest.testmod(importlib.import_module(name))
        for name in sorted({getattr(jaxmis, public).__module__ for public in jaxmis.__all__})
    ]
    assert sum(result.attempted for result in results) > 0
    assert not any(result.failed for result in results)
