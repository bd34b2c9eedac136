"""Redraws every picture of the README and the manual. That of the explorer needs Chromium and Playwright."""

import contextlib
import re
import shlex
import tempfile
from pathlib import Path

import jax
import numpy as np
from benchmarks.explorer import QUIET, find_browser
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import jaxmis
from jaxmis.atlases.plates.covariance import OVERVIEW
from jaxmis.cli import main
from jaxmis.figures.colours import SERIES
from jaxmis.figures.style import save
from jaxmis.program.guards import floats
from jaxmis.theory.recording import Recording

DOCS = Path(__file__).resolve().parent.parent / "docs"
PICTURES = DOCS / "pictures"
DPI = 170
RECORDED = {
    "11": ("both recorded", "#d9d9d9"),
    "10": ("exposure missed", SERIES[5]),
    "01": ("disease missed", SERIES[4]),
    "00": ("both missed", "black"),
}


def people() -> Figure:
    figure = Figure(figsize=(5.2, 2.9), layout="constrained")
    for panel, (title, share) in zip(
        figure.subplots(1, 2), {"Independent errors": 0, "Dependent errors": 0.75}.items(), strict=True
    ):
        with jax.enable_x64():
            recording = Recording.of(floats(se_e=0.8, se_d=0.8, cov_frac=share))
            counts = [round(100 * float(recording.transition(seen, "11"))) for seen in RECORDED]
        for places, (words, colour) in zip(
            np.split(np.arange(100), np.cumsum(counts)[:-1]), RECORDED.values(), strict=True
        ):
            panel.scatter(places % 10, -(places // 10), s=75, color=colour, label=f"{len(places)} {words}")
        panel.set(aspect="equal", xlim=(-0.6, 9.6), ylim=(-9.6, 0.6))
        panel.set_title(title, fontsize=9)
        panel.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=2,
            fontsize=7,
            frameon=False,
            columnspacing=0.4,
            handletextpad=0,
        )
        panel.set_axis_off()
    return figure


def crossing() -> Figure:
    values = {"rr": 1.5, "p_e": 0.3, "p_d0": 0.05, "se_e": 0.8, "se_d": 0.8}
    critical = jaxmis.evaluate_point(**values).crit_rr_frac
    marks = [{"cov_frac": 0, "label": "independent"}, {"cov_frac": critical, "label": "critical"}]
    title = "What a study finds where the true RR is 1.5"
    return jaxmis.curves({"parameters": values}, "rr_measured", "cov_frac", marks=marks, title=title, width=110)


def from_commands(page: str, pictures: dict[str, str]) -> None:
    """Gives the commands of a page that write these files, with each figure going to its picture instead."""
    text = (DOCS / page).read_text(encoding="utf-8").replace("\\\n", "")
    for file, body in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', text, re.MULTILINE | re.DOTALL):
        Path(file).write_text(body, encoding="utf-8")
    for command, flag, file in re.findall(r"^\$ jaxmis (.*) (-o|--plot) (\S+)$", text, re.MULTILINE):
        if file in pictures:
            main([*shlex.split(command), flag, pictures[file]], standalone_mode=False)


def shrink(name: str) -> None:
    """Commands draw for print, which is finer than a page needs."""
    with Image.open(name) as image:
        image.resize([round(side * DPI / 450) for side in image.size], Image.Resampling.LANCZOS).save(PICTURES / name)


def explorer() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=QUIET)
        page = browser.new_page(viewport={"width": 1100, "height": 800})
        page.goto(jaxmis.explore().as_uri())
        page.screenshot(path=PICTURES / "explorer.png")


if __name__ == "__main__":
    for name, figure in {"overview": OVERVIEW[0].draw(), "people": people(), "crossing": crossing()}.items():
        save(figure, PICTURES / f"{name}.png", dpi=DPI)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        from_commands("explain.md", {"explained.png": "explained.png"})
        from_commands("studies.md", {"tipping.png": "tipping.png"})
        from_commands("planning.md", {"alarms.png": "alarms.png"})
        from_commands("claims.md", {"witness.png": "witness.png"})
        from_commands("own-model.md", {"ppv.png": "ppv.png"})
        from_commands("figures.md", {"critical.pdf": "critical.png"})
        from_commands(
            "tutorial.md",
            {"map.png": "accidents.png", "confounded.h5": "confounded.h5", "figure.pdf": "confounded.png"},
        )
        for picture in Path().glob("*.png"):
            shrink(picture.name)
        explorer()
