"""What ReportLab lacks for the book: its type, formulas with fractions, room for a plate, and bookmarks."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from pypdf import PdfReader
from reportlab import platypus
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from jaxmis.atlases.formulas import Display, Fraction

FONTS = {
    "Plain": "STIXGeneral.ttf",
    "Bold": "STIXGeneralBol.ttf",
    "Italic": "STIXGeneralItalic.ttf",
    "BoldItalic": "STIXGeneralBolIta.ttf",
    "Heading": "DejaVuSans-Bold.ttf",
    "Code": "DejaVuSansMono.ttf",
}
"""matplotlib ships them all."""
BODY = ParagraphStyle("body", fontName="Plain", fontSize=10.5, leading=13.5, spaceAfter=6)
UNBOUNDED = 10_000


def register_fonts() -> None:
    for name, file in FONTS.items():
        pdfmetrics.registerFont(TTFont(name, Path(mpl.get_data_path(), "fonts", "ttf", file)))
    pdfmetrics.registerFontFamily("Plain", "Plain", "Bold", "Italic", "BoldItalic")


def paragraph(markup: str, style: ParagraphStyle = BODY) -> platypus.Paragraph:
    """ReportLab's own subscripts are too large and too low for formulas."""
    size = style.fontSize
    markup = markup.replace("<sub>", f'<sub size="{0.7 * size:.1f}" rise="{0.2 * size:.1f}">')
    return platypus.Paragraph(markup.replace("<sup>", f'<sup size="{0.7 * size:.1f}" rise="{0.35 * size:.1f}">'), style)


class _Run:
    """Markup on one line."""

    def __init__(self, markup: str) -> None:
        self.paragraph = paragraph(markup.replace(" ", "\xa0"))
        self.paragraph.wrap(UNBOUNDED, UNBOUNDED)
        self.width = sum(self.paragraph.getActualLineWidths0())

    def draw(self, canvas: Any, x: float, baseline: float) -> None:
        self.paragraph.drawOn(canvas, x, baseline - (BODY.leading - BODY.fontSize))


class Equation(platypus.Flowable):
    """A displayed formula, with its label at the left. It shrinks if it is too wide."""

    LABEL, PADDING = 33 * mm, 1.5
    AXIS, ABOVE, BELOW = 2.7, 7.4, -7.6
    """The heights of a fraction's rule and of its two baselines, in points over the line's own."""

    def __init__(self, display: Display, indent: float, style: ParagraphStyle) -> None:
        super().__init__()
        self.label, self.indent = _Run(display.label), indent
        self.pieces = [
            [*map(_Run, piece)] if isinstance(piece, Fraction) else [_Run(piece)] for piece in display.pieces
        ]
        self.widths = [max(run.width for run in runs) + 2 * self.PADDING * (len(runs) - 1) for runs in self.pieces]
        self.size = style.fontSize / BODY.fontSize
        self.height = self.size * (4 + 14 * max(map(len, self.pieces)))
        self.spaceAfter = 3

    def wrap(self, width: float, _height: float) -> tuple[float, float]:
        self.scale = min((width - self.indent) / sum(self.widths), self.size)
        return width, self.height

    def draw(self) -> None:
        canvas, x = self.canv, 0.0
        canvas.translate(0, self.height / 2 - self.AXIS)
        self.label.draw(canvas, 4 * mm, 0)
        canvas.translate(self.indent, 0)
        canvas.scale(self.scale, self.scale)
        canvas.setLineWidth(0.5)
        for runs, width in zip(self.pieces, self.widths, strict=True):
            baselines = [0.0]
            if len(runs) > 1:
                baselines = [self.ABOVE, self.BELOW]
                canvas.line(x + 0.5, self.AXIS, x + width - 0.5, self.AXIS)
            for run, baseline in zip(runs, baselines, strict=True):
                run.draw(canvas, x + (width - run.width) / 2, baseline)
            x += width


class Room(platypus.Flowable):
    """Room for a plate. It notes where it came to stand."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.figure = PdfReader(path).pages[0]
        self.width, self.height = float(self.figure.mediabox.width), float(self.figure.mediabox.height)
        self.hAlign = "CENTER"

    def draw(self) -> None:
        self.page, self.corner = self.canv.getPageNumber() - 1, self.canv.absolutePosition(0, 0)


class Entry(platypus.Flowable):
    """A line of the contents: a part (level 0), a section or a plate. The last two are bookmarks too."""

    def __init__(self, level: int, text: str) -> None:
        super().__init__()
        self.level, self.text = level, text

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self.text, 0, 0)
        if self.level:
            self.canv.addOutlineEntry(self.text, self.text, self.level - 1)
