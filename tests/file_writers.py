"""Small files of the kinds that no library of ours can write, or not with the features that a test needs."""

import struct
import zipfile
from xml.sax.saxutils import escape

SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
SAS_ENCODINGS = {"utf-8": 20, "cp1251": 61, "cp1252": 62}
PAGE = 4096
ODF = "urn:oasis:names:tc:opendocument:xmlns"


def _laid_out(size, *fields):
    """Each field is an offset, a struct format and its values."""
    block = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into(f"<{layout}", block, offset, *values)
    return bytes(block)


def write_sas7bdat(path, headings, rows, *, deleted=(), encoding="utf-8", formats=None):
    """A 32-bit file of numbers: a page that describes the columns, and a page of rows."""
    width, names = len(headings), [heading.encode(encoding).ljust(32) for heading in headings]
    formats = [(formats or {}).get(heading, "").encode() for heading in headings]
    text = bytes(32) + b"".join(names) + b"".join(name.ljust(8) for name in formats)
    parts = [
        _laid_out(480, (0, "I", 0xF7F7F7F7), (20, "3I", 8 * width, len(rows), len(deleted)), (60, "I", len(rows))),
        _laid_out(12, (0, "2I", 0xF6F6F6F6, width)),
        _laid_out(4 + len(text) + 8, (4, f"{len(text)}s", text), (0, "IH", 0xFFFFFFFD, len(text))),
        _laid_out(
            20 + 8 * width,
            (0, "IH", 0xFFFFFFFF, 8 + 8 * width),
            *((12 + 8 * k, "3H", 0, 32 + 32 * k, len(name.strip())) for k, name in enumerate(names)),
        ),
        _laid_out(
            20 + 12 * width,
            (0, "IH", 0xFFFFFFFC, 8 + 12 * width),
            *((12 + 12 * k, "2IHB", 8 * k, 8, 0, 1) for k in range(width)),
        ),
        *(
            _laid_out(52, (0, "I", 0xFFFFFBFE), (12, "H", 3), (34, "3H", 0, 32 + 32 * width + 8 * k, len(name)))
            for k, name in enumerate(formats)
        ),
    ]
    fields, start = [(16, "3H", 0, len(parts), len(parts))], PAGE
    for number, part in enumerate(parts):
        start -= len(part)
        fields += [(24 + 12 * number, "2I", start, len(part)), (start, f"{len(part)}s", part)]
    values = [value for row in rows for value in row]
    marks = sum(1 << (63 - row) for row in deleted).to_bytes(8, "big")
    kind = 0x180 if deleted else 0x100
    page = _laid_out(PAGE, (16, "2H", kind, len(rows)), (24, f"{len(values)}d8s", *values, marks))
    header = _laid_out(
        1024,
        (0, "32s8B", SAS_MAGIC, 0x22, 0x22, 0, 0x22, 0x22, 1, 2, ord("1")),
        (70, "B", SAS_ENCODINGS[encoding]),
        (84, "8s64s8s", b"SAS FILE", b"STUDY".ljust(64), b"DATA    "),
        (196, "3I", 1024, PAGE, 2),
        (216, "8s", b"9.0401M0"),
    )
    path.write_bytes(header + _laid_out(PAGE, *fields) + page)


def ods_cell(value, attributes=""):
    if isinstance(value, str):
        text = f"<text:p>{escape(value)}</text:p>"
        return f'<table:table-cell office:value-type="string" {attributes}>{text}</table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{value}" {attributes}/>'


def ods_row(cells, attributes=""):
    """A cell is a value, or its XML. LibreOffice fills each row up to the last column."""
    xml = [cell if str(cell).startswith("<table:") else ods_cell(cell) for cell in cells]
    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    return f"<table:table-row {attributes}>{''.join(xml)}{rest}</table:table-row>"


def write_ods(path, rows):
    """A row is a list of cells, or its XML."""
    spaces = " ".join(f'xmlns:{name}="{ODF}:{name}:1.0"' for name in ("office", "table", "text"))
    spaces += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    body = "".join(row if isinstance(row, str) else ods_row(row) for row in rows)
    body += ods_row([], 'table:number-rows-repeated="1000000"')
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f'<manifest:manifest xmlns:manifest="{ODF}:manifest:1.0"/>')
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Data">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )


def r_object(values, **attributes):
    """As R serialises it. A list of bytes is a list of such objects, and None is NA."""
    kind = next(type(value) for value in values if value is not None)
    flags = {bool: 10, int: 13, float: 14, str: 16, bytes: 19}[kind]
    flags += 256 * ("class_" in attributes) + 512 * bool(attributes)
    body = struct.pack(">2i", flags, len(values)) + b"".join(_r_value(kind, value) for value in values)
    if not attributes:
        return body
    names = {"class_": "class", "row_names": "row.names"}
    return body + r_pairs({names.get(name, name): value for name, value in attributes.items()})


def _r_value(kind, value):
    if kind is bytes:
        return value
    if kind is float:
        return bytes.fromhex("7ff00000000007a2") if value is None else struct.pack(">d", value)
    if kind is not str:
        return struct.pack(">i", -(2**31) if value is None else value)
    if value is None:
        return struct.pack(">2i", 9, -1)
    return struct.pack(">2i", 0x8009, len(value.encode())) + value.encode()


def r_pairs(objects):
    """The attributes of an object, or the objects of a workspace."""
    pairs = b""
    for name, value in objects.items():
        pairs += struct.pack(">2i", 0x402, 1) + _r_value(str, name)
        pairs += value if isinstance(value, bytes) else r_object(value)
    return pairs + struct.pack(">i", 254)


def r_frame(columns, row_names):
    """`columns` are pairs of a name and an object."""
    names, objects = zip(*columns, strict=True)
    return r_object(objects, names=names, class_=["tbl_df", "data.frame"], row_names=row_names)


def r_file(content, *, workspace=False):
    opening = b"RDX3\nX\n" if workspace else b"X\n"
    return opening + struct.pack(">4i", 3, 0x40400, 0x30500, 5) + b"UTF-8" + content
