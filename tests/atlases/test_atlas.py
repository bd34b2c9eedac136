import re
import shutil
from pathlib import Path

import jax
import pytest

import jaxmis
from jaxmis.atlases import build
from jaxmis.sweep import prepare, write

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SOME_PLATES = list(
    {plate.grid: plate for plate in reversed(build.PLATES) if not re.search("[234]-(reg|ar-b)", plate.name)}.values()
)[::-1]
pytestmark = pytest.mark.xdist_group("atlas")


def write_and_count_buffers(*arguments, **options):
    before = jax.live_arrays()
    write(*arguments, **options)
    known = set(map(id, before))
    assert sum(array.nbytes for array in jax.live_arrays() if id(array) not in known) < 1000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One figure of each grid, and the false claims alone. scripts/check-wheel builds all of it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build, "PLATES", SOME_PLATES)
        patch.setattr(build, "SHIPPED", ["counterexamples"])
        patch.setattr(build.sweep, "write", write_and_count_buffers)
        made = jaxmis.atlas(tmp_path_factory.mktemp("atlas"), quick=True)
    assert set(made) >= {"index", "points", "data", "figures", "tables"}
    return Path(made["index"]).parent


def test_the_atlas_is_complete_and_agrees_with_the_printed_tables(folder, shell):
    page = (folder / "index.html").read_text(encoding="utf-8")
    links = set(re.findall(r'(?:href|src)="([^"]+)"', page)) - {"data:,"}
    assert all(f'id="{link[1:]}"' in page if link[0] == "#" else (folder / link).stat().st_size for link in links)
    assert (
        sum(link.endswith(".pdf") for link in links) == sum(link.endswith(".png") for link in links) == len(SOME_PLATES)
    )
    assert len({plate.name for plate in build.PLATES}) == len(build.PLATES) >= 24
    counts = [(int(a), int(b)) for a, b in re.findall(r"(\d+) of (\d+) cells agree", page)]
    assert len(counts) == 8
    assert sum(a for a, _ in counts) == sum(b for _, b in counts) == 648
    assert "--force" in shell.refusal("atlas", "-o", folder)


def test_the_default_size_and_the_resolution():
    jobs = [prepare(spec).job for name, spec in build._specs(1, quick=False) if name.startswith("situation")]
    assert sum(job.points for job in jobs) > 10**7
    assert sum(job.nbytes for job in jobs) < 0.9e9
    finer = dict(build._specs(2, quick=False))["situation-1"].axes["p_e"]
    assert finer.tolist() == [n / 100 for n in range(2, 99)]


@pytest.mark.skipif(not BROWSER, reason="no Chromium on the PATH, so the atlas's page was not tested in a browser")
def test_the_explorer_shows_stored_values(folder):
    from playwright.sync_api import sync_playwright

    def shown_and_stored(grid):
        (name, shown), *at = re.findall(r"(\w+) = ([-\d.e]+)", page.inner_text("#readout"))
        point = {axis: float(value) for axis, value in at}
        with jaxmis.load(folder / "data" / grid) as data:
            assert float(shown) == pytest.approx(float(data[name].sel(point)), rel=1e-5)
        return name, point

    with sync_playwright() as playwright:
        page, problems = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page(), []
        page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.goto((folder / "index.html").as_uri())
        assert shown_and_stored("situation-1.h5")[1]["rr"] == 2
        page.select_option("#situation", "III")
        page.select_option("#output", "crit_null")
        page.fill("#slider-rr", "4")
        page.hover("#map", position={"x": 0.83 * page.locator("#map").bounding_box()["width"], "y": 15})
        name, point = shown_and_stored("situation-3.h5")
        assert (name, point["rr"], point["p_e"], point["se_e"]) == ("crit_null", 5, 0.9, 0.95)
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        assert problems == []
