import pytest

from heatbench.bench import Bench, load_bench
from heatbench.files import InputError
from tests.support import EXAMPLES, RING, plate, plate_file, write

RING_BODY = {
    "specimen.body.shape": "ring",
    "specimen.body.radius": 0.5,
    "channels.T1.at": "10 deg",
    "channels.q1.at": "10 deg",
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/bench.yaml")), ids=lambda p: p.parent.name)
def test_an_example_survives_the_form_that_a_run_stores(path):
    bench = load_bench(path).model
    assert Bench.model_validate_json(bench.model_dump_json()) == bench


def test_the_reference_bench_is_laid_out_as_the_real_one():
    bench = load_bench(RING).model
    assert list(bench.zones) == [f"zone{n}" for n in range(1, 7)]
    for zone in bench.zones.values():
        assert 2 <= zone.lamps.count / 2 <= 10
        mirrored = [bench.specimen.x_of(bench.channels[name].at) for name in zone.thermometers]
        assert mirrored[0] == pytest.approx(mirrored[1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zones.zone1.sensor": "T11"}, r"zones.zone1.sensor: .*no channel 'T11'.*'T1'"),
        ({"zones.zone1.sensor": "q1"}, "q1 measures heat flux, not temperature"),
        ({"zones.zone1.backup": "T1"}, "cannot be its own backup"),
        ({"zones.zone1.gains.kp": "8 K"}, "gains.kp: 'K'"),
        ({"zones.zone1.max_power": 80}, "max_power: it should be less than or equal to 1"),
        ({"zones.zone1.regulator.input": ["10 V", "0 V"]}, "must rise"),
        ({"zones.zone1.regulator.input": ["4 mA", "10 V"]}, "different units"),
        ({"limits": None}, "'limits' is missing"),
        ({"limits.temperature": 900}, "cannot measure the limit of 900 °C"),
        ({"channels.T1.sensor": "L"}, "channels.T1.sensor: .*DIN"),
        ({"channels.T1.sensor": "K"}, "channels.T1.sensor.*cold.junction"),
        ({"channels.T1.sensor.cold_junction": "CJ"}, "cold_junction: .*'CJ'"),
        ({"channels.T1.range": [800, 0]}, "range must rise"),
        ({"channels.T1.limit": 900}, "outside the channel's range"),
        ({"channels.T1.depth": None}, "the twin needs its place"),
        ({"channels.T1.depth": "3 mm"}, "depth: the specimen is 2 mm thick"),
        ({"channels.time": {"sensor": "Pt100"}}, "cannot be a name"),
        ({"specimen.flux_matrix.zones": {"zone2": 1}}, "no zone 'zone2'"),
        ({"specimen.flux_matrix.zones": {"zone1": 0}}, "no flux for zone1"),
        ({"specimen.flux_matrix.zones": {"zone1": [1, 2]}}, "2 values for the 0 positions"),
        ({"specimen.flux_matrix": "gone.yaml"}, "gone.yaml: there is no such file"),
        (RING_BODY | {"channels.T1.at": 15}, "T1.at: .*radians"),
        (RING_BODY | {"channels.T1.at": "15 mm"}, "not a unit of angle"),
        (RING_BODY | {"channels.q1.at": None}, "place of q1"),
    ],
    ids=str,
)
def test_a_faulty_bench_is_refused_with_its_place(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_bench(plate_file(tmp_path, changes))


def test_a_named_file_is_relative_to_the_bench_file(tmp_path):
    (tmp_path / "parts").mkdir()
    write(tmp_path / "parts" / "matrix.yaml", "zones: {zone1: 5 kW/m2}")
    bench = load_bench(plate_file(tmp_path, {"specimen.flux_matrix": r"parts\matrix.yaml"})).model
    assert bench.specimen.flux_matrix.zones == {"zone1": (5000,)}


def test_letter_case_does_not_matter_in_a_choice():
    assert plate({"specimen.body.shape": "SLAB", "specimen.atmosphere": "Air"}) == plate()


def test_which_channels_have_a_limit():
    bench = plate(
        {
            "channels.buried": {"sensor": "Pt100", "depth": "1 mm"},
            "channels.own": {"sensor": "Pt100", "limit": 60},
            "channels.room": {"sensor": "Pt100"},
        }
    )
    limits = {name: bench.limit_of(name) for name in bench.channels}
    assert limits == {"T1": 400, "q1": 120e3, "buried": 400, "own": 60, "room": None}
