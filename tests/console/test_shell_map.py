"""Specimens in three dimensions, on the console and in the report, in Chromium without WebGL."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from playwright.sync_api import expect

from heatbench.analysis import predict, write_prediction_report
from heatbench.bench import load_bench
from heatbench.control import Execution, Simulation, load_cyclogram
from heatbench.daq import parse_fault
from heatbench.runs import PlacedSensor, Run, draw_shell, write_report
from tests.console.conftest import MARKUP
from tests.served import PATIENCE_S, Served, chromium, sign_in
from tests.shell_benches import BODIES, LAYER, shell_bench
from tests.support import PLATE, write

expect.set_options(timeout=1000 * PATIENCE_S)
HEAT = "time,power [%]\n0,50\n20,50\n"
# The canvas's colour under a sensor's symbol, and the share of the canvas that the body covers.
UNDER = """(sensor) => {
    const canvas = sensor.closest("svg").previousSibling, box = sensor.children[1].getBBox();
    const density = canvas.width / canvas.clientWidth, context = canvas.getContext("2d");
    const at = [box.x + box.width / 2, box.y + box.height / 2].map((each) => each * density);
    return [...context.getImageData(...at, 1, 1).data];
}"""
FILLED = """(canvas) => {
    const {data, width} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const [xs, ys] = [new Set(), new Set()];
    let count = 0;
    for (let n = 0; n < data.length / 4; n++) {
        if (data[4 * n + 3]) { count++; xs.add(n % width); ys.add(Math.floor(n / width)); }
    }
    return count / xs.size / ys.size;
}"""


@pytest.fixture(scope="module")
def browser(chromium_program):
    with chromium(chromium_program, "--disable-gpu", "--disable-3d-apis") as launched:
        yield launched


@pytest.fixture
def page(browser):
    opened, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    opened.set_default_timeout(1000 * PATIENCE_S)
    opened.on("pageerror", lambda error: faults.append(error.stack))
    opened.on("console", lambda it: "Content Security" in it.text and faults.append(it.text))
    yield opened
    opened.close()
    assert faults == []


def open_report(page, folder, shape, *faults, changes=None):
    bench = load_bench(shell_bench(folder, shape, changes))
    on = Simulation(faults=tuple(parse_fault(each, bench.model) for each in faults))
    cyclogram = load_cyclogram(write(folder / "heat.csv", HEAT), bench.model)
    execution = Execution(bench, cyclogram, folder / "a.run", on, feed_forward=False)
    with ThreadPoolExecutor(1) as thread:  # the browser's driver has this thread's event loop
        assert thread.submit(execution.run).result().outcome == "completed"
    with Run(folder / "a.run") as run:
        write_report(run, folder / "a.html")
    page.context.set_offline(True)
    page.goto((folder / "a.html").as_uri())
    expect(page.locator("figcaption")).to_contain_text("an estimate, interpolated")


def near(page, channel):
    return page.locator(f'.sensor[data-channel="{channel}"]:not(.far)')


@pytest.mark.parametrize(
    ("shape", "filled"),
    # An ellipse fills π/4 of its box. The others lie between a triangle and the whole box.
    [
        ("disc", (0.77, 0.81)),
        ("cap", (0.77, 0.80)),
        ("cone", (0.52, 0.6)),
        ("cylinder", (0.92, 0.98)),
        ("block", (0.5, 0.7)),
        ("surface", (0.6, 0.75)),
    ],
)
def test_the_report_shows_each_shape_with_every_sensor_in_sight(page, tmp_path, shape, filled):
    open_report(page, tmp_path, shape)
    assert filled[0] < page.locator(".body canvas").first.evaluate(FILLED) < filled[1]
    count = len(BODIES[shape][1])
    expect(page.locator("figcaption")).to_contain_text(f"Sensors used: {count}.")
    assert all(near(page, f"T{n + 1}").count() for n in range(count))
    expect(page.locator("output")).to_have_text("20 s")  # the end of the heating is hottest


def test_a_failed_sensor_looks_failed_from_then_on_and_gives_no_colour(page, tmp_path):
    named = {f"channels.{MARKUP.replace('.', ' ')}": PLATE["channels"]["q1"] | {"at": [0.1, 0.1]}}
    open_report(page, tmp_path, "block", "open-sensor:T3@10", changes=named)
    expect(page.locator(".sensor.failed text")).to_have_text("T3: invalid")
    expect(page.locator("figcaption")).to_contain_text("Sensors used: 5. The hatched area")
    hottest, failed, coolest = (near(page, name).evaluate(UNDER)[:3] for name in ("T1", "T3", "T6"))
    assert (len(set(failed)), sum(hottest) < sum(coolest) / 2) == (1, True)
    page.locator("input").fill("20")
    expect(page.locator(".sensor.failed")).to_have_count(0)
    expect(page.locator("figcaption")).not_to_contain_text("hatched")
    assert page.locator("img").count() == 0


def test_a_prediction_says_that_its_values_are_not_readings(page, tmp_path):
    study = {
        "body": {"shape": "disc", "radius": 0.15, "layers": [LAYER]},
        "front": {"incident_flux": 2e4, "absorptivity": 1},
        "sensors": {
            "middle": {"at": [0, 0], "depth": 0.002},
            "under": {"at": [0.1, 0], "depth": "back"},
        },
        "initial_temperature": 20,
        "plan": {"duration": 20},
    }
    write_prediction_report(predict(write(tmp_path / "study.yaml", study)), tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    expect(page.locator("figcaption")).to_contain_text("the predicted values at a depth of 2 mm")
    expect(near(page, "under").locator("title")).to_contain_text("10 mm deep")
    expect(page.locator("figcaption")).to_contain_text("hatched")  # one sensor cannot colour it all
    before = page.locator(".body canvas").first.evaluate(FILLED)
    page.locator(".body").dblclick()
    assert page.locator(".body canvas").first.evaluate(FILLED) > before + 0.1


def test_the_console_turns_a_cone_and_shows_a_failure_on_its_far_side(page, tmp_path):
    write(tmp_path / "heat.csv", "time,power [%]\n0,20\n200,20\n")
    arguments = shell_bench(tmp_path, "cone"), "heat.csv", "--fault", "open-sensor:T8@3"
    with Served(tmp_path, "console", *arguments) as served:
        page.route("**/plotly.js", lambda route: route.abort())
        page.goto(served.link)
        sign_in(page, "Anna")
        caption = page.locator("#shell-caption")
        expect(caption).to_have_text("Colours: interpolated, not measured. Readings: 8.")
        expect(page.locator("#map")).to_be_hidden()
        expect(near(page, "T6")).to_have_count(1)
        page.click("#arm")
        page.click("#start")
        expect(page.locator(".sensor.failed.far text")).to_contain_text("T8")
        expect(caption).to_contain_text("Readings: 7. Hatched: no valid reading.")
        page.click("#other-side")
        expect(near(page, "T8")).to_have_count(1)
        expect(near(page, "T6")).to_have_count(0)
        box = page.locator("#shell-body").bounding_box()
        page.mouse.move(box["x"] + 10, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 260, box["y"] + 50)
        page.mouse.up()
        expect(near(page, "T6")).to_have_count(1)
        page.click("#enlarge")
        expect(near(page, "T8")).to_have_count(1)
        expect(near(page, "T6")).to_have_count(1)
        page.click("#abort")
        expect(page.locator("#state")).to_contain_text("ABORTED")


def test_the_drawing_has_the_body_s_size_and_meets_each_reading(tmp_path):
    body = load_bench(shell_bench(tmp_path, "cone")).model.specimen.body
    places = [[0.15, f"{angle} deg"] for angle in (0, 0, 90, 180, 270)]
    sensors = [PlacedSensor(f"T{n}", body.position_at(at), 0.0) for n, at in enumerate(places)]
    drawing = draw_shell(body, [*sensors, PlacedSensor("deep", sensors[2].point, 0.005)])
    points = np.array(drawing.points)
    face = points[: len(drawing.weights)]
    assert np.hypot(*face[:, :2].T) == pytest.approx(0.4 * face[:, 2], abs=0.01)
    back = points[np.unique(drawing.unheated)]
    assert (np.hypot(*back[:, :2].T) < 0.4 * back[:, 2] + 0.01).all()
    assert [it.kind for it in drawing.markers] == ["field"] * 5 + ["deeper"]

    def weights_at(sensor):
        return dict(drawing.weights[np.linalg.norm(face - 1000 * sensor.point, axis=1).argmin()])

    assert weights_at(sensors[0]) == pytest.approx({0: 0.5, 1: 0.5}, abs=1e-3)
    assert weights_at(sensors[3]) == pytest.approx({3: 1.0}, abs=1e-3)
    assert min(weight for row in drawing.weights for _, weight in row) >= 0
