"""The specs that come with jaxmis."""

from pathlib import Path


def shipped_grids() -> dict[str, Path]:
    """The specs that run by name. A wheel holds them in the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "shipped_grids" if (package / "shipped_grids").is_dir() else package.parent / "grids"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
