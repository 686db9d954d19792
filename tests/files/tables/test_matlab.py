"""MATLAB files as SciPy writes them, and those from MATLAB itself that come with SciPy."""

import io
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from heatbench.files.tables import TableOptions, read_table

TIME, VALUES = np.array([0, 0.5, 1]), np.array([[300, 1], [310, 2], [320, 4]], "i2")


def mat(compressed=True, **variables):
    saved = io.BytesIO()
    scipy.io.savemat(saved, variables, do_compression=compressed)
    return saved.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"t": TIME, "T1": VALUES[:, 0], "q": VALUES[:, 1:], "gain": 2, "by": "me"}, ["T1", "q"]),
        ({"tout": TIME, "y": VALUES, "other": np.arange(9.0)}, ["y(1)", "y(2)"]),
        ({"log": np.column_stack([TIME, VALUES])}, ["column 2", "column 3"]),
        ({"log": {"time": TIME, "T1": VALUES[:, 0], "more": {"q": VALUES[:, 1]}}}, ["T1", "q"]),
    ],
)
def test_vectors_matrices_and_structures(read, variables, names, compressed):
    table = read(mat(compressed, **variables))
    assert table.time.tolist() == TIME.tolist()
    assert {c.name: c.values.tolist() for c in table.columns} == dict(
        zip(names, VALUES.T.tolist(), strict=True)
    )


def test_a_signal_with_its_label_and_unit(read):
    signal = {"values": VALUES[:, 0], "label": "Т1", "unit": "K"}
    (column,) = read(mat(scope={"time": TIME, "signals": signal})).columns
    assert (column.name, column.unit_text) == ("Т1", "K")


def test_several_logs_need_a_choice(read, refusal):
    content = mat(
        one={"time": TIME, "a": TIME},
        two={"time": TIME + 5, "a": TIME[:3]},
        three={"time": [7, 8], "a": [1, 2]},
    )
    assert "several variables hold data" in refusal(content)
    assert read(content, sheet="three").time.tolist() == [7, 8]
    assert "no vector or matrix" in refusal(mat(gain=2))
    assert "damaged" in refusal(content[:-20])


@pytest.mark.parametrize("writer", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_a_file_from_matlab(writer):
    path = Path(scipy.io.__file__).parent / f"matlab/tests/data/testdouble_{writer}.mat"
    if not path.exists():
        pytest.skip("This SciPy was installed without its test data.")
    table = read_table(path, TableOptions(sample_period=1))
    assert table.column("testdouble").values == pytest.approx(np.arange(9) * np.pi / 4)
