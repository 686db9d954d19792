import pytest

from heatbench.bench import load_bench, write_revision
from heatbench.files import InputError
from tests.support import ONE_ZONE, plate_file


@pytest.mark.parametrize("name", ["new.yaml", "elsewhere/new.yaml"])
def test_a_bad_value_is_not_blamed_on_the_folder(tmp_path, name):
    bench = load_bench(plate_file(tmp_path))
    with pytest.raises(InputError, match=r"would not load.*kp") as error:
        write_revision(bench, {("zones", "zone1", "gains", "kp"): -1}, tmp_path / name)
    assert "folder" not in error.value.mend
    assert not (tmp_path / name).exists()


def test_a_bench_that_names_files_is_sent_back_to_its_folder(tmp_path):
    with pytest.raises(InputError, match="into the folder of the old one"):
        write_revision(load_bench(ONE_ZONE), {("name",): "new"}, tmp_path / "new.yaml")
