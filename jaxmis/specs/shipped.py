"""The specs that come with jaxmis."""

from pathlib import Path


def shipped_grids() -> dict[str, Path]:
    """The specs that run by name. A wheel holds them in the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "shipped_grids"
    if not folder.is_dir():
        folder = package.parent / "grids"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
