import gc
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from heatbench.cli import main

CHECK_DATA = Path(__file__).parents[2] / "shared" / "data"
# The tests fill the cores already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


_IN_REAL_TIME = (
    *("tests/test_hardware.py", "tests/cli/test_emulate.py", "tests/cli/test_stopping.py"),
    *("tests/console/", "tests/daq/", "tests/mqtt/"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(_IN_REAL_TIME):
            item.add_marker(pytest.mark.real_time)


@pytest.fixture(autouse=True)
def _no_long_pauses(request):
    """Emulated devices answer from this process, and a full collection would outlast a timeout."""
    if request.node.get_closest_marker("real_time"):
        gc.freeze()
    yield
    gc.unfreeze()


def lacking(reason):
    """What a machine lacks is skipped, but not under CI, which must try everything."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(*names):
    """The path of the first of these that is installed. Debian keeps servers in /usr/sbin."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=search) for name in names)), None)
    return found or lacking(f"{names[0]} is not installed")


@pytest.fixture(scope="session")
def mosquitto_program():
    return program("mosquitto")


@pytest.fixture(scope="session")
def chromium_program():
    return program("chromium", "chromium-browser", "google-chrome", "msedge")


@pytest.fixture(scope="session")
def check_data():
    """Standards' tables and others' measurements, which are not part of the project."""
    if not CHECK_DATA.is_dir():
        pytest.skip("the check data (../shared/data) is not beside this checkout")
    return CHECK_DATA


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the heatbench command in this process, in an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(each) for each in arguments])
        return Result(ended.value.code or 0, *capsys.readouterr())

    return call
