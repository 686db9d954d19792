"""The terminal may shorten a long list of errors or warnings. `--json` holds all of it."""

from heatbench.daq.rig import link_lost_cause
from tests.support import PLATE, plate_file, write

NAMES = [f"U{n}" for n in range(9)]


def test_every_error_of_a_file_is_an_item_with_its_place(cli, tmp_path):
    sensor = PLATE["channels"]["T1"]["sensor"]
    bench = plate_file(
        tmp_path, {f"channels.{name}": {"sensor": sensor, "depth": "deep"} for name in NAMES}
    )
    result = cli("check", bench, "--json")
    assert (result.code, "and 4 more" in result.err) == (2, True)
    items = result.json["errors"]
    assert [item["place"].rpartition(" ")[2] for item in items] == [
        f"channels.{name}.depth" for name in NAMES
    ]
    for item in items:
        assert (item["code"], "'deep'" in item["cause"]) == ("bad_input", True)
        assert item["place"] in result.json["error"]
    assert "4 more" not in result.out


def test_the_errors_of_a_file_that_another_names_are_listed_too(cli, tmp_path):
    write(tmp_path / "matrix.yaml", "zones:\n" + "".join(f"  {name}: much\n" for name in NAMES))
    bench = plate_file(tmp_path, {"specimen.flux_matrix": "matrix.yaml"})
    items = cli("check", bench, "--json").json["errors"]
    for name in NAMES:
        (item,) = (each for each in items if f"zones.{name}" in each["cause"])
        assert item["place"].endswith("specimen.flux_matrix")


def test_a_single_error_is_a_list_of_one(cli, tmp_path):
    (item,) = cli("show", tmp_path / "none.run", "--json").json["errors"]
    assert (item["place"], item["code"]) == (str(tmp_path / "none.run"), "bad_input")


def test_a_run_gives_every_forecast_warning(cli, tmp_path):
    """A burst of 0.64 MJ/m² soaks back to 52 °C, over the limit of each sensor on the back face."""
    back = {"sensor": PLATE["channels"]["T1"]["sensor"], "depth": 0.02, "limit": 40}
    slab = {"thickness": 0.02, "density": 1000, "specific_heat": 1000, "conductivity": 1}
    names = [f"U{n}" for n in range(15)]
    changes = {
        "specimen.body.layers": [slab],
        "specimen.front.convection": 0,
        "cooling": {"at_least": 1, "at_most": 1},
    }
    bench = plate_file(tmp_path, changes | {f"channels.{name}": back for name in names})
    burst, out = write(tmp_path / "c.csv", "time,power [%]\n0,40\n20,40\n"), tmp_path / "a.run"
    result = cli("run", bench, burst, "--sim", "--out", out, "--json")
    assert "further warnings: 3" in result.err
    warned = [each["parameters"]["channel"] for each in result.json["forecast_warning_codes"]]
    assert sorted(warned) == sorted(names)
    notes = "".join(cli("show", out, "--json").json["notes"])
    assert all(warning in notes for warning in result.json["forecast_warnings"])


def test_a_lost_link_keeps_the_zones_that_its_text_leaves_out():
    *named, rest = link_lost_cause(NAMES, "plc").parameters["zones"]
    assert [*named, *rest.parameters["zones"]] == NAMES
