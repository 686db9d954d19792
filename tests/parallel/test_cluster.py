"""The three kinds of work give one answer here, in processes and on a real Dask cluster."""

import socket
import sys
from pathlib import Path

import psutil
import pytest

from heatbench.parallel import Cluster, WorkerError
from heatbench.parallel import cluster as clusters
from tests.analysis.specimens import CONDUCTIVITY, K, write_study
from tests.parallel import jobs
from tests.radiative_design.scenes import square_under_panel, write_scene_file
from tests.support import plate_file

PARALLEL = 0.199824896


def same_everywhere(cli, cluster, *arguments):
    """The JSON of a command that replaces its files, which must not depend on the workers."""
    places = ("--workers", 1), ("--workers", 2), ("--cluster", cluster)
    here, *elsewhere = (cli(*arguments, "--overwrite", "--json", *place) for place in places)
    assert [(each.code, each.json) for each in elsewhere] == [(here.code, here.json)] * 2
    return here


def test_another_start_gets_a_panel_past_a_wall_that_a_local_search_cannot(cli, cluster):
    at, bounds = {"x": 2.5, "height": 1}, {"x": [-1, 3]}
    scene = square_under_panel(0.99 * 800 * PARALLEL, most_lamps=1, at=at, bounds=bounds)
    wall = {"origin": [1.5, -1, 0], "u": [0, 2, 0], "v": [0, 0, 1.2]}
    scene["surfaces"].append({"name": "wall", "shape": "rectangle", **wall})
    path = write_scene_file(Path(), **scene, clearances={"surfaces": 0.2})
    options = "--starts", 3, "--rounds", 4, "--rays", "2e5", "--out", "a.yaml", "--report", "a.html"
    result = same_everywhere(cli, cluster, "design", "optimize", path, *options)
    own, _, drawn = result.json["starts"]
    assert own["worst_of_tolerance"] == pytest.approx(100 / 3)  # no light, where 3 % may lack
    assert (result.code, drawn["kept"]) == (0, True)


def test_a_sweep_depends_on_its_seed_alone(cli, cluster):
    tune = "tune", plate_file(Path(), {"rate": 2}), "--out", "a.yaml"
    first = same_everywhere(cli, cluster, *tune, "--draws", 2, "--seed", 4).json["sweep"]
    second = cli(*tune, "--draws", 1, "--seed", 5, "--overwrite", "--json").json["sweep"]
    upsets, later = (sweep["candidates"][0]["upset_k"] for sweep in (first, second))
    assert (len(set(upsets)), upsets[1:]) == (2, later)


def test_a_schedule_is_the_same_on_a_cluster(cli, cluster):
    tune = "tune", plate_file(Path()), "--at", 20, "--at", 300, "--out", "a.yaml", "--overwrite"
    assert cli(*tune, "--json").json == cli(*tune, "--json", "--cluster", cluster).json
    refused = cli(*tune, "--sensitivity", 9, "--cluster", cluster)
    assert (refused.code, refused.err) == (2, cli(*tune, "--sensitivity", 9).err)


def test_a_batch_keeps_its_good_studies_and_gives_what_each_gives_alone(cli, cluster):
    changes = {"a": {}, "b": {"log": "missing.csv"}, "c": {f"{CONDUCTIVITY}.start": 1}}
    for name in changes:
        Path(name).mkdir()
    studies = [write_study(Path(name), change) for name, change in changes.items()]
    results = []
    for place in ("--workers", 2), ("--cluster", cluster):
        results.append(cli("identify", *studies, "--out", "out", "--json", *place))
        assert sorted(path.name for path in Path("out").iterdir()) == [
            f"{name}-study{ending}" for name in "ac" for ending in ("-material.yaml", ".html")
        ]
        Path("out").rename(place[0])
    assert [(each.code, each.json) for each in results] == [(2, results[0].json)] * 2
    a, b, c = results[0].json["studies"]
    assert [each["exit_code"] for each in (a, b, c)] == [0, 2, 0]
    assert "missing.csv" in b["error"]
    assert a["conductivity"]["k"] + c["conductivity"]["k"] == pytest.approx([K, K], rel=0.01)
    for place in (), ("--cluster", cluster):
        alone = cli("identify", studies[2], "--json", *place).json
        assert c.keys() - alone.keys() == {"study", "exit_code"}
        assert {key for key in alone if alone[key] != c[key]} == {"report", "materials"}


def test_both_workers_work_and_ctrl_c_ends_their_tasks(cluster, tmp_path):
    markers = [tmp_path / "a", tmp_path / "b"]

    def interrupt(_):
        if all(marker.exists() for marker in markers):
            assert len({marker.read_text() for marker in markers}) == 2
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Cluster(cluster) as workers:
        workers.map(jobs.endless, markers, interrupt)
    jobs.wait_until(lambda: not any(marker.exists() for marker in markers))


def test_a_cluster_that_is_unfit_or_lost_is_said_to_be(cli, start_node, tmp_path, monkeypatch):
    scheduler, bench = start_node("none"), plate_file(tmp_path)

    def refusal():
        result = cli("tune", bench, "--cluster", scheduler.address, "--json")
        assert (result.code, list(tmp_path.glob("*tuned*"))) == (2, [])
        return result.json["error"]

    with monkeypatch.context() as patch:
        patch.setattr(clusters, "FIRST_WORKER_TIMEOUT_S", 0.2)
        assert "has no workers" in refusal()
    first = start_node("ours", scheduler.address)
    with Cluster(scheduler.address) as workers:
        late = start_node("0.0.1", scheduler.address)
        assert f"{late.address} has heatbench 0.0.1" in refusal()
        first.process.kill()
        with pytest.raises(WorkerError, match=r"has heatbench 0\.0\.1"):
            workers.map(jobs.inverse, [1])
        late.process.kill()
        with monkeypatch.context() as patch:
            patch.setattr(clusters, "NO_WORKERS_TIMEOUT_S", 0.2)
            with pytest.raises(WorkerError, match="lost all its workers"):
                workers.map(jobs.inverse, [1])
        start_node("none", scheduler.address)
        assert "has no heatbench" in refusal()
        psutil.Process(scheduler.process.pid).suspend()
        with monkeypatch.context() as patch:
            patch.setattr(clusters, "REPLY_TIMEOUT_S", 0.2)
            with pytest.raises(WorkerError, match="was lost"):
                workers.map(jobs.inverse, [1])
        scheduler.process.kill()
        with pytest.raises(WorkerError, match="was lost"):
            workers.map(jobs.inverse, [1])


def test_what_is_no_cluster_is_refused(cli, tmp_path, monkeypatch):
    tune = "tune", plate_file(tmp_path), "--cluster"
    monkeypatch.setattr(clusters, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in cli(*tune, address).err
        ours.listen()
        assert f"no Dask scheduler answers at {address}" in cli(*tune, address).err
        for wrong in ("", "127.0.0.1", f"http://{address}"):
            assert "tcp://HOST:PORT" in cli(*tune, wrong).err
        assert "cannot be used together" in cli(*tune, address, "--workers", 2).err
        assert "from the twin" in cli(*tune, address, "--sim").err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "dask[distributed]" in cli(*tune, address).err
