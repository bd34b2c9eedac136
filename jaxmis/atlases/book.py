"""atlas.pdf: the plates with their captions and formulas, the tables and the theorems, with contents and bookmarks.

ReportLab sets the text and leaves room for each plate. pypdf then lays the plate's own PDF there, so it stays vector.
"""

import io
import itertools
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject, DictionaryObject, NameObject
from reportlab import platypus
from reportlab.lib.enums import TA_CENTER, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.platypus.tableofcontents import TableOfContents

from jaxmis.atlases.contents import INTRODUCTION, TITLE, NumberedPlate, Section, notation
from jaxmis.atlases.flowables import BODY, Entry, Equation, Room, paragraph, register_fonts
from jaxmis.atlases.formulas import Display
from jaxmis.atlases.notation import prose
from jaxmis.atlases.published import SOURCE
from jaxmis.atlases.tables import Table
from jaxmis.atlases.theorems import Theorem
from jaxmis.files.atomic import replacing
from jaxmis.version import __version__

WIDTH, MARGIN, GUTTER = 183 * mm, 18 * mm, 5 * mm
"""The margin is that above and below the text."""
HEIGHT = A4[1] - 2 * MARGIN
WIDEST_BESIDE_TEXT, WIDEST_BESIDE_FORMULAS = 125 * mm, 95 * mm
LONGEST_WHOLE_TABLE = 20
"""In rows. A longer one may run on to the next page."""
SMALL = ParagraphStyle("small", BODY, fontSize=9, leading=11.5, spaceAfter=3)
CELL = ParagraphStyle("cell", SMALL, leading=10.5, spaceAfter=0)
NUMBER = ParagraphStyle("number", CELL, alignment=TA_RIGHT)
OVER_NUMBERS = ParagraphStyle("over numbers", CELL, alignment=TA_CENTER, leftIndent=10 * mm)
PROOF = ParagraphStyle("proof", SMALL, fontSize=9.5, leading=12.5, leftIndent=6 * mm, spaceAfter=1.5)
CODE = ParagraphStyle("code", BODY, fontName="Code", fontSize=6, leading=8, textColor="#555555", spaceAfter=0)
COVER = ParagraphStyle("cover", BODY, fontName="Heading", fontSize=24, leading=30, spaceAfter=16)
PART = ParagraphStyle("part", BODY, fontName="Heading", fontSize=15, leading=19, spaceAfter=10)
SECTION = ParagraphStyle("section", BODY, fontName="Heading", fontSize=11, leading=14, spaceAfter=7)
CONTENTS = [
    ParagraphStyle("of parts", BODY, fontName="Heading", fontSize=9, leading=12, spaceBefore=9, spaceAfter=0),
    ParagraphStyle("of sections", BODY, fontName="Bold", fontSize=10, leading=12, spaceBefore=2, spaceAfter=0),
    ParagraphStyle("of plates", BODY, fontSize=10, leading=12, leftIndent=12, spaceBefore=0, spaceAfter=0),
]
UNPADDED = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
FROM_THE_TOP = ("VALIGN", (0, 0), (-1, -1), "TOP")


class _Book(platypus.BaseDocTemplate):
    def beforeDocument(self) -> None:
        self.part = ""

    def afterFlowable(self, flowable: Any) -> None:
        if isinstance(flowable, Entry):
            self.notify("TOCEntry", (flowable.level, escape(flowable.text), self.page, flowable.text))
            if flowable.level == 0:
                self.part = flowable.text

    def afterPage(self) -> None:
        if self.page == 1:
            return
        self.canv.setFont("Italic", 8.5)
        self.canv.drawString((A4[0] - WIDTH) / 2, 10 * mm, self.part or TITLE)
        self.canv.setFont("Plain", 8.5)
        self.canv.drawRightString((A4[0] + WIDTH) / 2, 10 * mm, str(self.page))


def write_book(folder: Path, parts: Mapping[str, Sequence[Section]]) -> None:
    register_fonts()
    rooms: dict[int, Room] = {}
    for section in itertools.chain(*parts.values()):
        rooms |= {each.number: Room(folder / "figures" / f"{each.plate.name}.pdf") for each in section.plates}
    story = list(_front())
    for part, sections in parts.items():
        story += [platypus.PageBreak(), Entry(0, part), paragraph(escape(part), PART)]
        for section in sections:
            story += _section(section, rooms)

    frame = platypus.Frame((A4[0] - WIDTH) / 2, MARGIN, WIDTH + 0.1, HEIGHT, 0, 0, 0, 0)
    pages = platypus.PageTemplate(frames=[frame], pagesize=A4)
    text = io.BytesIO()
    _Book(text, pageTemplates=[pages], title=TITLE, author="jaxmis", initialFontName="Plain").multiBuild(story)
    book = PdfWriter(clone_from=text)
    for number, room in rooms.items():
        _lay(book, room, NameObject(f"/Plate{number}"))
    book.page_mode = "/UseOutlines"
    with replacing(folder / "atlas.pdf") as scratch:
        book.write(scratch)


def _front() -> Iterator[Any]:
    yield platypus.Spacer(0, 25 * mm)
    yield paragraph(TITLE, COVER)
    yield from (paragraph(prose(text)) for text in INTRODUCTION)
    yield paragraph(prose(f"Made by jaxmis {__version__}. {SOURCE}"), SMALL)
    yield platypus.Spacer(0, 16)
    yield paragraph("Notation", SECTION)
    yield _grid(notation(), padding=2.2)
    yield platypus.PageBreak()
    yield paragraph("Contents", PART)
    yield TableOfContents(levelStyles=CONTENTS, dotsMinLevel=1, tableStyle=[FROM_THE_TOP, *UNPADDED])


def _section(section: Section, rooms: Mapping[int, Room]) -> Iterator[Any]:
    """Its heading stays with what follows. So does each plate with its text, and each table but a very long one."""
    blocks = [_plate(each, rooms[each.number]) for each in section.plates]
    blocks += map(_table, section.tables)
    blocks += map(_theorem, section.theorems)
    heading = [Entry(1, section.title), paragraph(escape(section.title), SECTION)]
    if section.text:
        heading.append(paragraph(section.text))
    for block in blocks:
        if isinstance(block[-1], platypus.LongTable):
            yield from (platypus.CondPageBreak(60 * mm), *heading, *block)
        else:
            yield platypus.KeepTogether(_spaced_out([*heading, *block]))
        heading = []


def _spaced_out(block: list[Any]) -> list[Any]:
    """What leaves too little of its page for anything else takes some of the rest between its lines."""
    heights = [each.wrap(WIDTH, HEIGHT)[1] for each in block]
    spare = HEIGHT - sum(heights) - sum(each.getSpaceAfter() for each in block)
    if 0 < spare < HEIGHT / 3:
        for each, height in zip(block, heights, strict=True):
            if height:
                each.spaceAfter = each.getSpaceAfter() + min(spare / len(block), 4 * mm)
    return block


def _plate(numbered: NumberedPlate, room: Room) -> list[Any]:
    """A narrow plate has its text at its side."""
    number, plate, caption, formulas = numbered
    entry = Entry(2, f"Plate {number}. {plate.title}")
    text = paragraph(f"<b>Plate {number}.</b> {caption}")
    command = paragraph(escape(plate.command), CODE)
    if room.width <= WIDEST_BESIDE_FORMULAS:
        block = [entry, _beside(room, [text, *_formulas(formulas, indent=0), command])]
    elif room.width <= WIDEST_BESIDE_TEXT:
        block = [entry, _beside(room, [text]), platypus.Spacer(0, 4), *_formulas(formulas, Equation.LABEL), command]
    else:
        block = [entry, room, platypus.Spacer(0, 6), text, *_formulas(formulas, Equation.LABEL), command]
    block[-1].spaceAfter = 7 * mm
    return block


def _beside(room: Room, text: Sequence[Any]) -> platypus.Table:
    widths = [room.width, GUTTER, WIDTH - room.width - GUTTER]
    return platypus.Table([[room, "", text]], widths, style=[FROM_THE_TOP, *UNPADDED])


def _formulas(lines: Sequence[str | Display], indent: float, style: ParagraphStyle = BODY) -> Iterator[Any]:
    for line in lines:
        if isinstance(line, Display):
            yield Equation(line, indent, style)
        else:
            yield paragraph(line, style)


def _theorem(theorem: Theorem) -> list[Any]:
    block = [paragraph(f"<b>{theorem.heading}</b> {theorem.sentence}", ParagraphStyle("theorem", BODY, spaceAfter=2))]
    block += _formulas(theorem.lines, 12 * mm, PROOF)
    block[-1].spaceAfter = 11
    return block


def _table(table: Table) -> list[Any]:
    grid = _grid(table)
    grid.spaceAfter = 6 * mm
    if not table.title:
        return [grid]
    return [paragraph(table.title), grid]


def _grid(table: Table, padding: float = 1) -> platypus.Table:
    """With rules above and below, as a journal sets a table."""
    style: list[Any] = [
        ("FONT", (0, 0), (-1, -1), "Plain", CELL.fontSize, CELL.leading),
        ("ALIGN", (table.worded_columns, 0), (-1, -1), "RIGHT"),
        *((f"{side}PADDING", (0, 0), (-1, -1), padding) for side in ("TOP", "BOTTOM")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 3) for side in ("LEFT", "RIGHT")),
        ("LINEABOVE", (0, 0), (-1, 0), 0.7, "black"),
        ("LINEBELOW", (0, -1), (-1, -1), 0.7, "black"),
        FROM_THE_TOP,
    ]
    rows: list[list[Any]] = []
    if table.groups:
        rows.append([])
        for heading, columns in table.groups:
            ends = (len(rows[0]), 0), (len(rows[0]) + columns - 1, 0)
            style.append(("SPAN", *ends))
            rows[0] += [paragraph(f"<b>{heading}</b>", OVER_NUMBERS), *[""] * (columns - 1)]
    rows.append(_cells(table.header, table))
    style.append(("LINEBELOW", (0, len(rows) - 1), (-1, len(rows) - 1), 0.4, "black"))
    header_rows = len(rows)
    for row in table.rows:
        if len(row) == 1:
            ends = (0, len(rows)), (-1, len(rows))
            style += [("SPAN", *ends), ("TOPPADDING", *ends, 4), ("NOSPLIT", ends[0], (-1, len(rows) + 1))]
            rows.append([paragraph(f"<b><i>{row[0]}</i></b>", CELL)])
        else:
            rows.append(_cells(row, table))
    kind = platypus.LongTable if len(rows) > LONGEST_WHOLE_TABLE else platypus.Table
    return kind(rows, [width * mm for width in table.widths], style=style, repeatRows=header_rows, hAlign="LEFT")


def _cells(row: Sequence[str], table: Table) -> list[Any]:
    """A plain number is set much faster as a string."""
    cells: list[Any] = [paragraph(cell, CELL) for cell in row[: table.worded_columns]]
    for cell in row[table.worded_columns :]:
        cells.append(paragraph(cell, NUMBER) if "<" in cell else cell)
    return cells


def _lay(book: PdfWriter, room: Room, name: NameObject) -> None:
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
