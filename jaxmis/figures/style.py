"""The type of a journal's figure, and its file."""

import contextlib
import functools
import io
import logging
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from jaxmis.errors import listed
from jaxmis.files.atomic import replacing

MM = 1 / 25.4
WIDTHS = {"single": 89, "double": 183}
TEXT, SMALL = 7, 6
"""In points."""
STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": TEXT,
    "mathtext.fontset": "dejavusans",
    "text.usetex": False,
    **dict.fromkeys(("axes.titlesize", "axes.labelsize"), TEXT),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), SMALL),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.5),
    **dict.fromkeys(("xtick.minor.width", "ytick.minor.width", "hatch.linewidth"), 0.35),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2),
    **dict.fromkeys(("xtick.minor.size", "ytick.minor.size"), 1.2),
    "axes.titlepad": 3,
    "axes.grid": False,
    "lines.linewidth": 1,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.handleheight": 1,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.5,
    "legend.labelspacing": 0.3,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "savefig.dpi": 450,
    "savefig.bbox": "standard",
}
styled = functools.partial(mpl.rc_context, STYLE)


class JournalFigure(Figure):
    """Keeps its style, TrueType fonts included, whatever matplotlib's settings are when it is saved."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=200)
        return image.getvalue()


def style_for(ax: Axes | None) -> contextlib.AbstractContextManager[Any]:
    """A user's own axes keep the user's style."""
    if ax is None:
        return styled()
    return contextlib.nullcontext()


@contextlib.contextmanager
def _without_glyph_warnings() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


@functools.lru_cache(maxsize=4096)
def text_width(text: str, size: float, bold: bool = False) -> float:
    """In millimetres."""
    if not text:
        return 0
    font = FontProperties(family=STYLE["font.family"], size=size, weight="normal")
    if bold:
        font.set_weight("bold")
    is_math = text.replace(r"\$", "").count("$") > 1
    with _without_glyph_warnings():
        points, _, _ = text_to_path.get_text_width_height_descent(text, font, is_math)
    return points / 72 / MM


def wrapped(items: Iterable[str], width: float, size: float, *, bold: bool = False, joint: str = " ") -> list[str]:
    """Join words or phrases into lines of at most `width` millimetres."""
    lines: list[str] = []
    used, gap = 0.0, text_width(f"n{joint}n", size, bold) - text_width("nn", size, bold)
    for item in filter(None, items):
        length = text_width(item, size, bold)
        if lines and used + gap + length <= width:
            lines[-1] += joint + item
            used += gap + length
        else:
            lines.append(item)
            used = length
    return lines


def save(figure: Figure, target: Path, **options: Any) -> None:
    kind = target.suffix.lower()[1:]
    # In memory first: when the disk is full, matplotlib and libtiff fail in ways of their own.
    image = io.BytesIO()
    with _without_glyph_warnings():
        if kind in ("tif", "tiff"):
            _save_tiff(figure, image)
        else:
            figure.savefig(image, format=kind, **options)
    with replacing(target) as scratch:
        scratch.write_bytes(image.getvalue())
    known = get_font(findfont(STYLE["font.family"])).get_charmap()
    drawn = "".join(text.get_text() for text in figure.findobj(Text))
    if missing := {character for character in drawn if ord(character) not in known and character.isprintable()}:
        logging.getLogger("jaxmis").warning("The font lacks %s, drawn as boxes. Reword them.", listed(sorted(missing)))


def _save_tiff(figure: Figure, stream: io.BytesIO) -> None:
    """Journals ask for LZW compression and no alpha channel."""
    from PIL import Image

    raw = io.BytesIO()
    figure.savefig(raw, format="tiff")
    with Image.open(raw) as image:
        image.convert("RGB").save(stream, "TIFF", compression="tiff_lzw", dpi=image.info["dpi"])
