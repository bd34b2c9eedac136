"""atlas.pdf: the plates with their captions, the tables and the claims, with contents and bookmarks.

ReportLab sets the text and leaves room for each plate. pypdf then lays the plate's own PDF there, so it stays vector.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib as mpl
from pypdf import PdfReader, PdfWriter
from pypdf.generic import DecodedStreamObject, DictionaryObject, NameObject
from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus.tableofcontents import TableOfContents

from jaxmis.atlases.plate import Plate
from jaxmis.atlases.plates import INTRODUCTION
from jaxmis.atlases.published import ABOUT_TABLES, SOURCE, Table
from jaxmis.atlases.theorems import ABOUT_SIGNS, Signs
from jaxmis.claims.reporting.result import tally
from jaxmis.files.atomic import replacing
from jaxmis.version import __version__

TITLE = "Critical-covariance atlas"
FONTS = {"Plain": "DejaVuSans.ttf", "Bold": "DejaVuSans-Bold.ttf", "Code": "DejaVuSansMono.ttf"}
WIDTH = 183 * mm
BODY = ParagraphStyle("body", fontName="Plain", fontSize=8.5, leading=12, spaceAfter=5)
SMALL = ParagraphStyle("small", BODY, fontSize=7, leading=9, spaceAfter=0)
CODE = ParagraphStyle("code", BODY, fontName="Code", fontSize=6, leading=8, textColor="#555555", spaceAfter=16)
FORMULA = ParagraphStyle("formula", CODE, textColor="black", leftIndent=12, firstLineIndent=-12, spaceAfter=2)
COVER = ParagraphStyle("cover", BODY, fontName="Bold", fontSize=20, leading=24, spaceAfter=12)
SECTION = ParagraphStyle("section", BODY, fontName="Bold", fontSize=13, leading=16, spaceAfter=8)
CONTENTS = [
    ParagraphStyle("outer", BODY, fontName="Bold", leading=10, spaceBefore=4, spaceAfter=0),
    ParagraphStyle("inner", BODY, fontSize=8, leading=7, leftIndent=10, spaceBefore=0, spaceAfter=0),
]
GRID = [
    ("FONT", (0, 0), (-1, -1), "Plain", 7, 8.5),
    ("FONT", (0, 0), (-1, 0), "Bold", 7, 8.5),
    ("LINEBELOW", (0, 0), (-1, 0), 0.5, "black"),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("TOPPADDING", (0, 0), (-1, -1), 1.5),
    ("BOTTOMPADDING", (0, 0), (-1, -1), 1.5),
]


class _Room(platypus.Flowable):
    """Room for a plate. It notes where it came to stand."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.figure = PdfReader(path).pages[0]
        self.width, self.height = float(self.figure.mediabox.width), float(self.figure.mediabox.height)

    def draw(self) -> None:
        self.page, self.corner = self.canv.getPageNumber() - 1, self.canv.absolutePosition(0, 0)


class _Entry(platypus.Flowable):
    """A bookmark, and a line of the contents."""

    def __init__(self, level: int, text: str) -> None:
        super().__init__()
        self.level, self.text = level, text

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self.text, 0, 0)
        self.canv.addOutlineEntry(self.text, self.text, self.level)


class _Book(platypus.BaseDocTemplate):
    def afterFlowable(self, flowable: Any) -> None:
        if isinstance(flowable, _Entry):
            self.notify("TOCEntry", (flowable.level, escape(flowable.text), self.page, flowable.text))

    def afterPage(self) -> None:
        self.canv.setFont("Plain", 7)
        self.canv.drawCentredString(A4[0] / 2, 9 * mm, str(self.page))


def _text(text: str, style: ParagraphStyle = BODY) -> platypus.Paragraph:
    return platypus.Paragraph(escape(text), style)


def _section(title: str) -> list[Any]:
    return [platypus.PageBreak(), _Entry(0, title), _text(title, SECTION)]


def _tables(title: str, about: str, tables: Sequence[Table | Signs]) -> Iterator[Any]:
    yield from (*_section(title), _text(about))
    for table in tables:
        grid = platypus.Table(
            [table.header, *table.rows], style=[*GRID, ("ALIGN", (1, 0), (-1, -1), "RIGHT")], hAlign="LEFT"
        )
        yield platypus.KeepTogether([_text(f"{table.title}."), grid, platypus.Spacer(0, 12)])


def _claims(claims: Sequence[Mapping[str, Any]]) -> Iterator[Any]:
    yield from _section("Claims")
    yield _text(f"Each was settled in exact arithmetic: {tally(claims)}. claims.md has every certificate and witness.")
    rows = [[_text(claim["sentence"], SMALL), _text(claim["source"], SMALL), claim["verdict"]] for claim in claims]
    widths = [WIDTH - 48 * mm, 32 * mm, 16 * mm]
    yield platypus.Table([["Claim", "Source", "Verdict"], *rows], widths, style=GRID, repeatRows=1)


def write_book(
    folder: Path,
    sections: Mapping[str, Sequence[Plate]],
    formulas: Mapping[str, list[str]],
    tables: Sequence[Table],
    signs: Sequence[Signs],
    claims: Sequence[Mapping[str, Any]],
) -> None:
    for name, file in FONTS.items():
        pdfmetrics.registerFont(TTFont(name, Path(mpl.get_data_path(), "fonts", "ttf", file)))
    contents = TableOfContents(levelStyles=CONTENTS, dotsMinLevel=1)
    story = [_text(TITLE, COVER), *map(_text, INTRODUCTION), _text(f"Made by jaxmis {__version__}. {SOURCE}", SMALL)]
    story += [platypus.Spacer(0, 8), contents]
    rooms: list[_Room] = []
    for title, plates in sections.items():
        story += _section(title)
        for plate in plates:
            rooms.append(_Room(folder / "figures" / f"{plate.name}.pdf"))
            caption = platypus.Paragraph(f'<font name="Bold">Plate {len(rooms)}.</font> {escape(plate.caption)}', BODY)
            entry = _Entry(1, f"Plate {len(rooms)}. {plate.title}")
            lines = [_text(line, FORMULA) for line in formulas[plate.name]]
            story.append(platypus.KeepTogether([entry, rooms[-1], caption, *lines, _text(plate.command, CODE)]))
    story += [
        *_tables("Published tables", ABOUT_TABLES, tables),
        *_tables("Signs", ABOUT_SIGNS, signs),
        *_claims(claims),
    ]

    frame = platypus.Frame((A4[0] - WIDTH) / 2, 15 * mm, WIDTH + 0.1, A4[1] - 30 * mm, 0, 0, 0, 0)
    pages = platypus.PageTemplate(frames=[frame], pagesize=A4)
    text = io.BytesIO()
    _Book(text, pageTemplates=[pages], title=TITLE, author="jaxmis", initialFontName="Plain").multiBuild(story)
    book = PdfWriter(clone_from=text)
    for number, room in enumerate(rooms):
        _lay(book, room, NameObject(f"/Plate{number}"))
    book.page_mode = "/UseOutlines"
    with replacing(folder / "atlas.pdf") as scratch:
        book.write(scratch)


def _lay(book: PdfWriter, room: _Room, name: NameObject) -> None:
    """As a form object, which spares parsing the plate's many thousand drawing commands."""
    page: Any = book.pages[room.page]
    figure: Any = room.figure
    form = figure["/Contents"].get_object().clone(book)
    form.update({NameObject("/Subtype"): NameObject("/Form"), NameObject("/BBox"): figure.mediabox})
    form[NameObject("/Resources")] = figure["/Resources"].clone(book)
    page["/Resources"].setdefault(NameObject("/XObject"), DictionaryObject())[name] = form.indirect_reference
    contents = DecodedStreamObject()
    placing = f"q 1 0 0 1 {room.corner[0]:.2f} {room.corner[1]:.2f} cm {name} Do Q\n"
    contents.set_data(placing.encode() + page.get_contents().get_data())
    page.replace_contents(contents.flate_encode())
