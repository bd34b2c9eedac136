"""A package that only comes along with another may stop doing so."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

COMES_WITH = {"jaxlib": "jax", "distributed": "dask", "cloudpickle": "dask"}
"""Parts of a declared package, which pins their versions."""


def plain_name(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def test_every_import_is_declared(root):
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = set(map(plain_name, [*project["dependencies"], *extras["cluster"], *extras["formats"]]))
    modules = {name.partition(".")[0] for file in (root / "jaxmis").rglob("*.py") for name in imported_by(file)}
    providers, undeclared = packages_distributions(), []
    for module in modules - sys.stdlib_module_names - {"jaxmis"}:
        name = COMES_WITH.get(module, module)
        if declared.isdisjoint(map(plain_name, providers.get(name, [name]))):
            undeclared.append(module)
    assert "numpy" in modules
    assert undeclared == []
