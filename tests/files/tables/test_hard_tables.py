"""Small files in the layouts of real instruments, against the values that come with them."""

import json

import numpy as np
import pytest

from heatbench.files import InputError
from heatbench.files.tables import TableOptions, read_table

OPTIONS_NEEDED = {"unit_line_above_table.dat": TableOptions(column_units={"*": "°F"})}


def test_every_table_has_its_expected_values(check_data):
    folder, found, wanted = check_data / "hard-tables", {}, {}
    for name, expected in json.loads((folder / "expected.json").read_bytes()).items():
        if "rows" not in expected:
            continue
        wanted[name] = expected["rows"], pytest.approx(expected["duration_s"]), expected["columns"]
        try:
            table = read_table(folder / name, OPTIONS_NEEDED.get(name))
        except InputError as error:
            found[name] = str(error)
            continue
        columns = {
            each.name: {
                "unit": each.unit_text,
                "count": np.isfinite(each.values).sum(),
                "min": np.nanmin(each.values),
                "max": np.nanmax(each.values),
            }
            for each in table.columns
            if each.name in expected["columns"]
        }
        found[name] = len(table.time), np.ptp(table.time), columns
    assert len(wanted) > 20
    assert {name: each for name, each in found.items() if each != wanted[name]} == {}


def test_a_unit_line_for_all_columns_is_refused_with_the_option(check_data):
    with pytest.raises(InputError, match=r"line 4: .*column_units=\{'\*': '°F'\}"):
        read_table(check_data / "hard-tables/unit_line_above_table.dat")


def test_the_matlab_file(check_data):
    table = read_table(check_data / "hard-tables/matlab_file.mat")
    assert table.time == pytest.approx(np.arange(12) / 7)
    assert table.column("skin").values == pytest.approx(300 + np.sqrt(np.arange(2, 14)))
