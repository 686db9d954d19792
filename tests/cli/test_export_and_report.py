import csv
import json
import re
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pytest
from nptdms import TdmsFile
from pyarrow import parquet

from heatbench.runs import Chunk, Run, open_log
from heatbench.runs.export import formats, workbook
from tests.support import PLATE, write

FORMULA = "=HYPERLINK(A1)"
MARKUP = "<img src=x onerror=alert(1)></script>"


@pytest.fixture
def stored(simulate):
    """A run with awkward names and a channel that is out of range throughout."""
    changes = {
        f"channels.{FORMULA}": PLATE["channels"]["T1"],
        f"channels.{MARKUP}": {"sensor": "Pt100"},
        "channels.Тень": {"sensor": "Pt100", "range": [0, 50], "reads": 90},
        "name": MARKUP,
    }
    notes = ["--command", f"note {FORMULA}@1", "--command", f"note {MARKUP}@2"]
    assert simulate(*notes, changes=changes, cyclogram="time,T\n0,20\n20,30\n").code == 0
    with Run("a.run") as run:
        return run.read("T1", "zone1.power", FORMULA, "q1.raw")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "tdms", "xlsx"])
def test_an_export_reads_back_the_same(cli, stored, suffix):
    assert cli("export", "a.run", "--out", f"a.{suffix}").code == 0
    with open_log(f"a.{suffix}") as log:
        time, columns = log.read(*stored.columns)
        assert [log.series(name).unit for name in columns] == ["degC", "%", "degC", "mV"]
    assert time == pytest.approx(stored.time, rel=1e-15)
    for name, values in stored.columns.items():
        assert columns[name] == pytest.approx(values, rel=1e-15)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "tdms", "xlsx"])
def test_an_export_in_many_chunks_loses_no_row(cli, tmp_path, monkeypatch, suffix):
    whole = write(tmp_path / "log.csv", "time,T1\n" + "".join(f"{n},{n % 7}\n" for n in range(100)))
    monkeypatch.setattr(formats, "_ROW_GROUP_CELLS", 50)
    with open_log(whole) as log:
        time, columns = log.read("T1")
        parts = [Chunk(time[n : n + 9], {"T1": columns["T1"][n : n + 9]}) for n in range(0, 100, 9)]
        monkeypatch.setattr(log, "chunks", lambda names: iter(parts))
        shares = []
        formats.export_log(log, f"a.{suffix}", progress=shares.append)
    with open_log(f"a.{suffix}") as log:
        assert log.read("T1").columns["T1"].tolist() == [n % 7 for n in range(100)]
    assert shares == pytest.approx([*np.arange(9, 100, 9) / 100, 1])


def test_other_programs_read_the_exports(cli, stored, tmp_path):
    for suffix in ("csv", "parquet", "tdms"):
        cli("export", "a.run", "--out", f"a.{suffix}")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["T1 [degC]"]) for row in rows] == stored.columns["T1"].tolist()
    assert (rows[5]["Тень [degC]"], rows[5]["Тень.quality"]) == ("", "out of range")
    assert not any(heading.startswith("=") for heading in rows[0])
    table = parquet.read_table("a.parquet")
    assert table["state"].to_pylist()[-1] == "completed"
    assert json.loads(table.schema.metadata[b"about"])["Outcome"] == "completed"
    channel = TdmsFile.read("a.tdms")["data"]["zone1.power"]
    np.testing.assert_array_equal(channel[:], stored.columns["zone1.power"])
    assert channel.properties["unit_string"] == "%"


def test_in_a_workbook_text_stays_text_and_a_full_sheet_is_continued(cli, stored, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 151)
    cli("export", "a.run", "--out", "a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames == ["data", "data 2", "events", "about"]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert sum(str(cell.value).startswith(FORMULA) for cell in cells) > 3
    assert not [cell for cell in cells if cell.data_type == "f"]
    with open_log("a.xlsx") as log:
        assert log.read().time == pytest.approx(stored.time)


def test_export_chooses_columns_and_overwrites_only_when_asked(cli, stored, tmp_path):
    write(tmp_path / "a.csv", "mine")
    arguments = ["export", "a.run", "--out", "a.csv", "--columns", "zone*.power", "--columns", "T1"]
    assert cli(*arguments).code == 2
    assert (tmp_path / "a.csv").read_text() == "mine"
    assert cli(*arguments, "--overwrite").code == 0
    assert (tmp_path / "a.csv").read_text().startswith("time [s],zone1.power [%],T1 [degC]\n")
    assert "Did you mean 'T1'" in cli(*arguments[:3], "b.csv", "--columns", "T11").err
    assert ".parquet" in cli("export", "a.run", "--out", "a.docx").err


class Outline(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.figures = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags and self.tags[-1][1].get("type") == "application/json" and data.strip():
            self.figures.append(json.loads(data))
        elif self.lasttag != "script":
            self.texts.append(data)


def test_the_report_is_one_offline_page_in_which_text_stays_text(cli, stored, tmp_path):
    assert [cli("report", "a.run", "--json").json["report"] for _ in range(2)] == [
        "a.html",
        "a-2.html",
    ]
    page = Outline(tmp_path / "a.html")
    links = [value for _, its in page.tags for key, value in its.items() if key in ("src", "href")]
    assert links == ["data:,"]
    assert MARKUP in page.texts
    assert "within tolerance" in page.texts
    assert not re.search("<img", json.dumps(page.figures))
    zones = page.figures[0]
    drawn = {trace["meta"][0].strip(): trace for trace in zones["data"] if trace["yaxis"] == "y"}
    assert max(y for y in drawn["zone1 setpoint"]["y"] if y) == pytest.approx(29.95)
    assert max(drawn["zone1"]["y"]) == pytest.approx(stored.columns["T1"].max(), rel=1e-5)
    assert [zones["layout"][f"yaxis{n}"]["title"]["text"] for n in "234"] == ["K", "%", "kW/m²"]
    assert [(s["y0"], s["y1"]) for s in zones["layout"]["shapes"] if s["type"] == "rect"] == [
        (-2.5, 2.5)
    ]


def test_a_tripped_run_s_report_leads_with_the_cause(cli, simulate, tmp_path):
    simulate(cyclogram="time,P [%]\n0,100\n100,100\n")
    cli("report", "a.run")
    texts = Outline(tmp_path / "a.html").texts
    assert any(re.match(r"Tripped at [\d.]+ s: over-temperature in zone1", text) for text in texts)
    assert not any("ompleted" in text for text in texts)
