import itertools
import os
import re
import shlex
from fractions import Fraction
from pathlib import Path

import jax
import oracle
import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

import jaxmis
from jaxmis.atlases import build
from jaxmis.atlases import plate as plate_module
from jaxmis.atlases.contents import THEOREMS
from jaxmis.figures import curves, heatmaps
from jaxmis.models.misclassification import MODEL
from jaxmis.sweep import prepare, write

PLATES = {plate.name: plate for section in build.SECTIONS.values() for plate in section}
pytestmark = pytest.mark.xdist_group("atlas")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A whole quick atlas. CI builds it only once, in scripts/check-wheel, and says where it is."""
    if "JAXMIS_TEST_ATLAS" in os.environ:
        return Path(os.environ["JAXMIS_TEST_ATLAS"]).resolve()
    return Path(jaxmis.atlas(tmp_path_factory.mktemp("atlas"), quick=True)["index"]).parent


@pytest.mark.long
def test_a_written_grid_leaves_no_buffer_behind(tmp_path):
    """The atlas keeps all its executors to the end."""
    specs = dict(build._specs(1, quick=True))
    executors = {name: prepare(spec) for name, spec in specs.items() if name.startswith(("situation", "sharp"))}
    for name, executor in executors.items():
        before = jax.live_arrays()
        write(executor, tmp_path / f"{name}.h5", force=True, compress=False, progress=False)
        known = set(map(id, before))
        assert sum(array.nbytes for array in jax.live_arrays() if id(array) not in known) < 1000


@pytest.mark.long
def test_the_atlas_is_complete_and_agrees_with_the_printed_tables(folder, shell):
    page = (folder / "index.html").read_text(encoding="utf-8")
    links = set(re.findall(r'(?:href|src)="([^"]+)"', page)) - {"data:,"}
    assert all(f'id="{link[1:]}"' in page if link[0] == "#" else (folder / link).stat().st_size for link in links)
    assert len(page) < 500_000
    assert sum(link.endswith(".pdf") for link in links) - 1 == len(PLATES)
    assert sum(link.endswith(".png") for link in links) == len(PLATES)
    assert "In situation I, the relative bias of the relative risk is never positive" in page
    assert len(PLATES) >= 33
    assert page.count("<b>Theorem ") >= 19
    assert page.count("<b>False claim ") >= 8
    assert "Not proved" not in page
    assert "Situation Icov*AR = SeD (1 − SeE) (RR − 1)RR" in re.sub("<[^>]+>", "", page)
    assert "crit_null_frac,falls,rises,constant*,falls,falls" in (folder / "tables/signs-I.csv").read_text()
    counts = [(int(a), int(b)) for a, b in re.findall(r"(\d+) of (\d+) cells agree", page)]
    assert len(counts) == 8
    assert sum(a for a, _ in counts) == sum(b for _, b in counts) == 648
    assert "--force" in shell.refusal("atlas", "-o", folder)


@pytest.mark.long
def test_the_pdf_has_contents_bookmarks_and_each_plate_as_text(folder):
    book = PdfReader(folder / "atlas.pdf")
    sections = [entry.title for entry in book.outline if not isinstance(entry, list)]
    assert sections == [*build.SECTIONS, *THEOREMS.values(), "Published tables", "Signs", "Claims"]
    entries = itertools.chain(*(entry for entry in book.outline if isinstance(entry, list)))
    pages = dict(zip(PLATES, map(book.get_destination_page_number, entries), strict=True))
    contents = book.pages[1].extract_text()
    assert all(plate.title in contents for plate in PLATES.values())
    for name in ("inflation-of-ar-under-reported", "vogel-5-3"):
        text = " ".join(book.pages[pages[name]].extract_text().split())
        assert PLATES[name].caption[:40] in text
    assert "no effect at" in text


@pytest.mark.long
def test_the_pdf_has_no_raw_name_outside_its_commands_and_no_half_empty_page(folder):
    """But for the last page of a part."""
    pages = [pieces_of(page) for page in PdfReader(folder / "atlas.pdf").pages]
    for page, following in zip(pages, [*pages[1:], None], strict=True):
        assert not re.findall(r"\S*[_\\`$]\S*", " ".join(text for text, font, _ in page if "Mono" not in font))
        *body, footer, _ = [piece for piece in page if "STIX" in piece[1] or "Mono" in piece[1]]
        if following and following[-2][0] == footer[0]:
            assert min(height for *_, height in body) < 0.4 * 842, body[0]


def pieces_of(page):
    """Each piece of text, with its font and its height on the page."""
    pieces = []

    def note(text, user, matrix, font, _size):
        if text.strip() and font:
            pieces.append((text.strip(), font["/BaseFont"], user[5] + user[3] * matrix[5]))

    page.extract_text(visitor_text=note)
    return pieces


@pytest.mark.parametrize("name", PLATES)
def test_a_plates_command_asks_for_the_same_figure(name, shell, monkeypatch):
    calls = []
    for module in (heatmaps, curves, plate_module):
        for kind in {"heatmap", "curves"} & set(vars(module)):
            monkeypatch.setattr(module, kind, lambda *given, **options: calls.append((given, options)) or Figure())
    PLATES[name].draw()
    shell(*shlex.split(PLATES[name].command)[1:])
    ((_, output), options), ((_, names), parsed) = calls
    assert output.split(",") == names
    for key in set(MODEL.settings) & set(options["at"]):
        if "," in parsed["at"][key]:
            parsed["at"][key] = parsed["at"][key].split(",")
    assert {key: float(parsed[key]) if key == "width" else parsed[key] for key in options} == options


def test_the_marks_of_the_dissertations_figures_are_the_critical_covariances():
    for name, kinds in (("vogel-5-1", ["ar"]), ("vogel-5-2", ["rr"]), ("vogel-5-3", ["ar", "null"])):
        at = {key: Fraction(str(value)) for key, value in PLATES[name].at.items() if key not in ("cov", "situation")}
        expected = [round(float(oracle.critical(at, "11")[kind]), 3) for kind in kinds]
        assert [mark["cov"] for mark in PLATES[name].options["marks"]] == expected


def test_the_default_size_and_the_resolution():
    jobs = [prepare(spec).job for name, spec in build._specs(1, quick=False) if name.startswith("situation")]
    assert sum(job.points for job in jobs) > 10**7
    assert sum(job.nbytes for job in jobs) < 0.9e9
    finer = dict(build._specs(2, quick=False))["situation-1"].axes["p_e"]
    assert finer.tolist() == [n / 100 for n in range(2, 99)]


@pytest.mark.long
def test_the_page_has_the_explorer_and_keeps_its_anchors(folder, page):
    page.goto(f"{(folder / 'index.html').as_uri()}#rr=5&p_e=0.5&se_e=0.8&se_d=0.8")
    assert float(page.get_attribute("[data-output=crit_ar]", "data-value")) == pytest.approx(0.128)
    page.click("nav a[href='#signs']")
    assert (page.inner_text("#message"), page.input_value("#value-rr")) == ("", "5")
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
