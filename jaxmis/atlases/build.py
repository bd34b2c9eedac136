"""Builds the atlas into a folder."""

import contextlib
import gc
import itertools
import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from jaxmis import sweep
from jaxmis.atlases import contents, lookup
from jaxmis.atlases.book import write_book
from jaxmis.atlases.notation import prose
from jaxmis.atlases.plate import Plate
from jaxmis.atlases.plates import SECTIONS
from jaxmis.atlases.published import SOURCE, Published, published_tables
from jaxmis.atlases.signs import Signs, sign_table
from jaxmis.atlases.theorems import Settled, settle
from jaxmis.atlases.workers import drawing_pool
from jaxmis.claims.reporting.report import render_report
from jaxmis.errors import InputError
from jaxmis.explorer.page import default_contents, render
from jaxmis.figures.style import save
from jaxmis.files.atomic import check_replaceable, write_text
from jaxmis.files.markup import FORMATS, render_table
from jaxmis.files.text import PathLike
from jaxmis.grid.job import Job
from jaxmis.specs.axes import exact
from jaxmis.specs.parsing import parse_spec, shipped_grids
from jaxmis.specs.spec import Spec
from jaxmis.store.partial import reserved_bytes
from jaxmis.store.reader import load
from jaxmis.theory.situations import SITUATIONS, free_accuracies
from jaxmis.values import format_bytes
from jaxmis.version import __version__

MAX_RESOLUTION = 10
PREVIEW_DPI = 200
GRIDS = (
    *(f"{kind}-{number}" for number in range(1, 5) for kind in ("regimes", "situation")),
    *("general-case", "sharp-bounds", "attributable-risk", "exposure-errors", "disease-errors", "independent-errors"),
    *("covariance-curves", "percent-adjustment"),
)


def atlas(
    folder: PathLike = "atlas",
    *,
    resolution: int = 1,
    quick: bool = False,
    force: bool = False,
    device: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Build the critical-covariance atlas. An interrupted one keeps the grids that it had computed.

    Args:
        folder: Where it goes.
        resolution: From 1 to 10. The grids of the four situations become so many times as fine in three axes.
        quick: Whether to make coarse grids, for a first look.
        force: Whether to replace a finished atlas.
        device: "cpu", "gpu" or one such as "gpu:1". By default, all of the best kind present.
        progress: Whether to show a progress bar.

    Returns:
        A dict with the paths of its `index` and `pdf`, its `points`, and lists of its `data`, `figures`, `tables`
        and `signs`.

    References:
        Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> atlas("atlas", quick=True)["tables"][0]
        'tables/table-5.1.csv'
    """
    if resolution not in range(1, MAX_RESOLUTION + 1) or (quick and resolution != 1):
        raise InputError(f"resolution must be a whole number from 1 to {MAX_RESOLUTION}, and 1 with quick.")
    folder = Path(folder).expanduser()
    executors = {name: sweep.prepare(spec, device=device) for name, spec in _specs(int(resolution), quick)}
    _make_room(folder, force, sum(executor.job.nbytes for executor in executors.values()))
    plates = list(itertools.chain(*SECTIONS.values()))
    interval = 5.0  # in a log, each update is a line
    if sys.stderr.isatty():
        interval = 0.1
    bar = tqdm(
        total=len(executors) + len(plates) + 2,
        disable=not progress,
        mininterval=interval,
        bar_format="{desc:8}{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left",
    )
    with bar, drawing_pool() as pool:
        proofs = [pool.submit(sign_table, situation) for situation in SITUATIONS]
        theorems = {name: pool.submit(settle, name) for name in contents.THEOREMS}
        explorer = pool.submit(default_contents)
        drawings = [pool.submit(_draw, plate, folder.resolve()) for plate in plates]
        for drawing in drawings:
            drawing.add_done_callback(lambda _: bar.update())
        bar.set_description_str("data")
        for name, executor in executors.items():
            path = folder / "data" / f"{name}.h5"
            if force or not _holds(path, executor.job.spec):
                sweep.write(executor, path, force=True, compress=False, progress=False)
            bar.update()
        bar.set_description_str("claims")
        claims = {name: settle(name) for name in contents.CLAIMS}
        look_up = lookup.look_up()
        bar.update()
        bar.set_description_str("figures")
        claims |= {name: proof.result() for name, proof in theorems.items()}
        signs = [proof.result() for proof in proofs]
        jobs = {name: executor.job for name, executor in executors.items()}
        tables = _published(folder, jobs)
        _write_tables(folder, tables, signs, look_up)
        _write_claims(folder, claims)
        parts = contents.parts(look_up, tables, signs, claims)
        for drawing in drawings:
            drawing.result()
        write_book(folder, parts)
        _write_page(folder, parts, jobs, explorer.result())  # last, since it marks the atlas as finished
        bar.update()
    return {
        "index": str(folder / "index.html"),
        "pdf": str(folder / "atlas.pdf"),
        "points": sum(executor.job.points for executor in executors.values()),
        "data": [f"data/{name}.h5" for name in executors],
        "figures": [f"figures/{plate.name}.pdf" for plate in plates],
        "tables": [f"tables/table-{table.number}.csv" for table in tables],
        "signs": [f"tables/signs-{table.situation}.csv" for table in signs],
    }


def _published(folder: Path, jobs: Mapping[str, Job]) -> list[Published]:
    with contextlib.ExitStack() as files:
        grids = (files.enter_context(load(folder / "data" / f"{n}.h5")) for n in jobs if n.startswith("situation"))
        return list(published_tables({data.attrs["situation"]: data for data in grids}))


def _write_tables(folder: Path, tables: Sequence[Published], signs: Sequence[Signs], look_up: lookup.LookUp) -> None:
    """Under the names of parameters and outputs, as a script would read them."""
    files = {f"table-{table.number}": (table.header, table.rows) for table in tables}
    files |= {f"signs-{table.situation}": (table.header, table.rows) for table in signs}
    files[lookup.FILE] = look_up.header, look_up.in_digits
    for (stem, (header, rows)), (suffix, style) in itertools.product(files.items(), FORMATS.items()):
        write_text(folder / "tables" / f"{stem}{suffix}", render_table(header, rows, style))


def _write_claims(folder: Path, claims: Mapping[str, Sequence[Settled]]) -> None:
    verdicts = [claim.verdict for claim in itertools.chain(*claims.values())]
    for suffix, style in FORMATS.items():
        if style != "csv":
            write_text(folder / f"claims{suffix}", render_report(verdicts, style))


def _write_page(
    folder: Path, parts: Mapping[str, Sequence[contents.Section]], jobs: Mapping[str, Job], explorer: Mapping[str, Any]
) -> None:
    page = render(
        "index.html",
        Path(__file__).with_name("web"),
        explorer=explorer,
        introduction=[prose(text) for text in contents.INTRODUCTION],
        notation=contents.notation(),
        parts=parts,
        source=SOURCE,
        data={name: (job.spec.title, job.points, format_bytes(job.nbytes)) for name, job in jobs.items()},
    )
    write_text(folder / "index.html", page)


def _draw(plate: Plate, folder: Path) -> None:
    figure = plate.draw()
    save(figure, folder / "figures" / f"{plate.name}.png", dpi=PREVIEW_DPI)
    save(figure, folder / "figures" / f"{plate.name}.pdf")
    del figure
    gc.collect()  # a figure is full of cycles, and holds some 150 MB of canvases
    gc.freeze()  # what is left will stay, and need not be searched again


def _specs(resolution: int, quick: bool) -> Iterator[tuple[str, Spec]]:
    for name in GRIDS:
        spec = parse_spec(shipped_grids()[name])
        changes: dict[str, Any] = {}
        if name.startswith("situation") and (quick or resolution > 1):
            for axis in ("p_e", *free_accuracies(spec.settings["situation"])):
                changes[axis] = _resampled(spec.axes[axis], resolution, quick)
        if quick:
            changes |= {axis: np.unique(np.quantile(spec.axes[axis], [0, 0.5, 1])) for axis in spec.summarize_over}
        yield name, parse_spec(shipped_grids()[name], changes)


def _resampled(axis: np.ndarray, resolution: int, quick: bool) -> list[float]:
    """With each step cut into `resolution` parts. A quick atlas keeps only the multiples of 0.05."""
    values = []
    for start, stop in itertools.pairwise(map(exact, axis)):
        values += [start + (stop - start) * part / resolution for part in range(resolution)]
    values.append(exact(axis[-1]))
    if quick:
        values = [value for value in values if (20 * value).denominator == 1]
    return [float(value) for value in values]


def _make_room(folder: Path, force: bool, needed: int) -> None:
    if os.path.lexists(folder / "index.html") and not force:
        raise InputError(f"{folder / 'index.html'} already exists. Open it, choose another folder, or use `--force`.")
    try:
        nearest = next(place for place in (folder.resolve(), *folder.resolve().parents) if place.exists())
        begun = [*folder.glob("data/*.h5"), *folder.glob("data/*.h5.partial/data")]
        free = shutil.disk_usage(nearest).free + sum(map(reserved_bytes, begun))
        if needed > free:
            raise InputError(
                f"the atlas takes {format_bytes(needed)}, and {format_bytes(free)} is free. Use a lower resolution."
            )
        for part in ("data", "figures", "tables"):
            (folder / part).mkdir(parents=True, exist_ok=True)
        for pattern in ("atlas.pdf", "claims.*", "figures/*.*", "tables/*.*"):
            for earlier in folder.glob(pattern):
                check_replaceable(earlier)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}. Choose another.") from None


def _holds(path: Path, spec: Spec) -> bool:
    with contextlib.suppress(InputError), load(path) as data:
        return (data.attrs["spec"], data.attrs["jaxmis_version"]) == (spec.text, __version__)
    return False
