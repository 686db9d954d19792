"""The tracer beside Mitsuba 3, on the same scenes in one run. Needs the `benchmarks` extra."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from benchmarks.common import print_machine, print_row
from benchmarks.mitsuba_peer import Peer
from heatbench.bench import examples_folder
from heatbench.radiative_design import Sampling, load_scene, trace
from heatbench.radiative_design.tracing.flux_maps import active_sources

REFERENCE = examples_folder() / "docking_ring" / "scene_optimized.yaml"
REPEATS = 2
BATCHES = 32


def rectangle(name, centre, u, v, **more):
    origin = np.subtract(centre, np.add(u, v) / 2)
    edges = {
        key: np.round(each, 6).tolist() for key, each in (("origin", origin), ("u", u), ("v", v))
    }
    return {"name": name, "shape": "rectangle", **edges, **more}


def panels_and_mirrors():
    """Twelve flat emitters that lean a little, and four upright mirrors."""
    for number in range(12):
        angle = math.radians(30 * number + 15)
        out, side = np.array(
            [[math.cos(angle), math.sin(angle), 0], [math.sin(angle), -math.cos(angle), 0]]
        )
        optics = {"absorptivity": 0.2, "specular": 0.9}
        centre, length = 0.62 * out + [0, 0, 0.25], 0.4 * out + [0, 0, -0.05]
        yield rectangle(f"panel{number}", centre, length, 0.15 * side, emits="8 kW", **optics)
        if number % 3 == 0:
            centre = 0.95 * out + [0, 0, 0.15]
            yield rectangle(f"mirror{number}", centre, 0.4 * side, [0, 0, 0.15], **optics)


def write_rectangles(folder):
    plate = rectangle(
        "plate", [0, 0, 0], [1.7, 0, 0], [0, 1.7, 0], absorptivity=0.7, cells=[32, 32]
    )
    path = folder / "rectangles.yaml"
    path.write_text(yaml.safe_dump({"surfaces": [plate, *panels_and_mirrors()]}))
    return path


def write_mesh(folder, side=224):
    """A rippled dome of 100,352 triangles, under the same panels."""
    x, y = np.meshgrid(*[np.linspace(-0.85, 0.85, side + 1)] * 2, indexing="ij")
    grid = np.stack([x, y, 0.02 * np.sin(25 * x) * np.cos(21 * y) - 0.2 * (x * x + y * y)], -1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    facets = np.zeros(2 * side**2, [("n", "<f4", 3), ("corners", "<f4", (3, 3)), ("a", "<u2")])
    facets["corners"] = np.reshape(
        [np.stack(each, 2) for each in ((a, b, c), (a, c, d))], (-1, 3, 3)
    )
    (folder / "dome.stl").write_bytes(
        bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
    )
    dome = {"name": "dome", "shape": "mesh", "file": "dome.stl", "absorptivity": 0.7}
    path = folder / "mesh.yaml"
    path.write_text(yaml.safe_dump({"surfaces": [dome, *panels_and_mirrors()]}))
    return path


def timed(work, *arguments, **options):
    began = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - began, result


def quickest_peer(scene):
    has_tubes = bool(scene.description.panels)
    forms = ["prisms", "cylinders"] if has_tubes else ["prisms"]
    peers = [Peer(scene.surfaces, active_sources(scene, {}), form) for form in forms]
    return min(
        peers, key=lambda peer: min(timed(peer.batch, seed, 1 << 18)[0] for seed in range(3))
    )


def compare(title, path, batch_rays=1 << 20):
    """Both are compiled first, take turns, and use every core. The best of each counts."""
    scene, rays = load_scene(path), BATCHES * batch_rays
    peer, our_times, peer_times = quickest_peer(scene), [], []
    trace(scene, 1000)
    for _ in range(REPEATS):
        seconds, ours = timed(trace, scene, rays)
        our_times.append(seconds)
        seconds, batches = timed(lambda: [peer.batch(n, batch_rays) for n in range(BATCHES)])
        peer_times.append(seconds)
    batches, our_rate, peer_rate = np.array(batches), rays / min(our_times), rays / min(peer_times)
    rates = (f"{rate / 1e6:.1f}" for rate in (our_rate, peer_rate))
    print_row(f"{title}, million rays a second", *rates, f"{our_rate / peer_rate:.1f}×")

    specimen = [ours.surfaces[each.name] for each in scene.plain if each.cell_count > 1]
    theirs = np.hstack([batches[:, peer.cells[each.surface.name]] for each in specimen])
    mean, error = theirs.mean(axis=0), theirs.std(axis=0, ddof=1) / math.sqrt(BATCHES)
    our_mean = np.hstack([each.incident * each.surface.areas for each in specimen])
    our_error = np.hstack([each.incident_error * each.surface.areas for each in specimen])
    apart = math.sqrt(np.mean((our_mean - mean) ** 2 / (error**2 + our_error**2 + 1e-30)))
    totals = (f"{each.sum():.0f}" for each in (our_mean, mean))
    print_row("  on the specimen, W", *totals, f"{our_mean.sum() / mean.sum():.4f}")
    print_row("  cells apart, RMS in standard errors", "", "", f"{apart:.2f}")
    if apart > 1.25 or abs(our_mean.sum() / mean.sum() - 1) > 0.002:
        raise SystemExit("The two tracers disagree.")
    return scene, peer, batches, min(peer_times)


def time_to_one_percent(scene, peer, batches, peer_seconds):
    """Mitsuba's error falls as the root of its rays, so its time is scaled from a long run."""
    worst = 0.0
    for name in scene.description.targets:
        areas = next(each.areas for each in scene.plain if each.name == name)
        flux = batches[:, peer.cells[name]] / areas
        mean, error = flux.mean(axis=0), flux.std(axis=0, ddof=1) / math.sqrt(BATCHES)
        worst = max(worst, (error / np.maximum(mean, 0.1 * mean.max())).max())
    theirs = peer_seconds * (worst / 0.01) ** 2
    runs = [timed(trace, scene, error=0.01, sampling=Sampling(seed)) for seed in range(3)]
    assert all(result.is_converged for _, result in runs)
    ours = float(np.median([seconds for seconds, _ in runs]))
    print_row(
        "  every target cell within 1 %, s", f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}×"
    )


def main():
    print_machine()
    print_row("", "heatbench", "Mitsuba", "ratio")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rectangles, mesh = write_rectangles(folder), write_mesh(folder)
        compare("17 rectangles", rectangles)
        time_to_one_percent(*compare("reference scene", REFERENCE, 1 << 18))
        compare("100,352 triangles", mesh, 1 << 18)


if __name__ == "__main__":
    main()
