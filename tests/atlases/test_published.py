import csv

import pytest

import jaxmis


def test_all_published_cells_through_stored_files(root, tmp_path):
    with (root / "jaxmis/atlases/published.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 648
    for number, situation in enumerate(("I", "II", "III", "IV"), start=1):
        with jaxmis.load(jaxmis.run(f"published-{number}", tmp_path / f"{number}.h5")) as data:
            data.load()
        for row in (row for row in rows if row["situation"] == situation):
            array = data[row["output"]]
            share = float(array.sel({axis: float(row.get(axis, row["accuracy"])) for axis in array.dims}))
            assert share == pytest.approx(float(row["exact"]), abs=1e-10)
            assert (abs(share) > 1) == (row["printed"] == "-"), row
            if row["printed"] != "-":
                assert round(abs(abs(share) - float(row["printed"])), 12) <= 0.005
