"""The page in real Chromium."""

import json
import re
import signal
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

import heatbench.console
from heatbench.bench import load_bench
from heatbench.daq import parse_fault
from heatbench.daq.rig import link_lost_cause
from heatbench.files import Kind
from heatbench.messages import Message, as_message, message
from heatbench.runs import Command, Run
from tests.console.conftest import BENCH, MARKUP
from tests.daq.harnesses.base import eventually
from tests.served import PATIENCE_S, chromium, sign_in
from tests.support import RING, Loop, write

PAGE = Path(heatbench.console.__file__).with_name("page")
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def browser(chromium_program):
    with chromium(chromium_program, "--disable-gpu") as launched:
        yield launched


@pytest.fixture
def visit(browser, station):
    """Opens the page. No script on it may fail, and it may ask no other host for anything."""
    contexts, faults = [], []

    def open_page(name=None, size=(1366, 768), plots=True, **options):
        viewport = dict(zip(("width", "height"), size, strict=True))
        contexts.append(browser.new_context(viewport=viewport, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda it: "Content Security" in it.text and faults.append(it.text))
        page.on("request", lambda it: station.url in it.url or faults.append(it.url))
        if not plots:  # loading the library costs more than the rest of the page
            page.route("**/plotly.js", lambda route: route.abort())
        page.goto(station.link if name else station.url)
        if name:
            sign_in(page, name)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def line_of(page, name, style, at_least=2):
    """The points of a plotted line, once it has that many."""
    found = page.wait_for_function(
        """([name, style, count]) => document.getElementById("plot").data?.find(
            ({meta, x}) => meta?.name === name && meta.style === style && x.length >= count)""",
        arg=[name, style, at_least],
    )
    return found.evaluate("({x, y}) => [x, y]")


def is_whole_in_sight(page, *ids):
    size = page.viewport_size
    boxes = [page.locator(f"#{each}").bounding_box() for each in ids]
    return all(
        0 <= box["x"] <= size["width"] - box["width"]
        and 0 <= box["y"] <= size["height"] - box["height"]
        for box in boxes
    )


def test_an_operator_goes_from_arming_through_a_trip_to_its_replay(visit, station, tmp_path):
    page = visit("<u>Anna")
    state = page.locator("#state")
    assert "token" not in page.url
    expect(page.locator("#badge")).to_have_text("SIMULATION")
    expect(page.locator("#title")).to_have_text(BENCH["name"])
    page.select_option("#cyclogram", "steep.csv")
    expect(page.locator("#check")).to_contain_text("lamps too weak")
    held_up = []
    page.route("**/commands/load", lambda route: held_up.append(route), times=1)
    with page.expect_request("**/commands/load"):
        mine = write(tmp_path / "mine.csv", "time,T\n0,20\n30,50\n1500,50\n")
        page.set_input_files("#file", mine)
    expect(page.locator("#check")).to_have_text("Reading mine.csv…")
    assert page.locator("#arm").is_disabled(), "it would arm steep.csv"
    eventually(lambda: page.title() and held_up).pop().continue_()
    expect(page.locator("#check")).to_contain_text("the bench follows the cyclogram")
    assert line_of(page, "zone1.setpoint", "planned") == [[0, 30, 1500], [20, 50, 50]]
    expect(page.locator("#permissives")).to_have_text("✓ door✓ purge")
    page.get_by_role("button", name="purge: off").click()
    expect(page.get_by_role("button", name="purge: on")).to_be_visible()

    expect(page.locator("#start")).to_be_disabled()
    page.click("#arm")
    expect(state).to_have_text("ARMED")
    page.click("#start")
    expect(page.locator("#contactor")).to_have_text("CLOSED")
    page.click("#hold")
    expect(state).to_contain_text("HELD")
    page.fill("#note", MARKUP)
    page.click("#add-note")
    expect(page.locator("#event-rows")).to_contain_text(f"{MARKUP} (by <u>Anna @ 127.0.0.1)")
    page.click("#resume")
    expect(page.locator("#zone-rows td").nth(1)).to_have_text("50.0")
    assert is_whole_in_sight(page, "badge", "state", "left", "operator", "abort", "plot", "note")

    page.locator("#zone-rows button").click()
    page.fill("#manual-power", "100")
    page.click("#set-manual")
    expect(page.locator("#cause")).to_contain_text("over-temperature in zone1: T1 reads")
    expect(state).to_have_text("TRIPPED")
    expect(page.locator("#arm")).to_be_disabled()
    page.click("#language")
    expect(page.locator("#cause")).to_contain_text(re.compile("АВАРИЯ.*перегрев в zone1: T1 показ"))
    expect(page.locator("#event-rows")).to_contain_text(MARKUP)
    page.click("#language")
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(page.locator("#alarm-rows")).to_have_text("none")
    name = station.get("status")["run"]
    page.click("#reset")
    expect(state).to_have_text("IDLE")
    expect(page.locator("#cause")).to_be_hidden()

    with Run(station.folder / "runs" / name) as run:
        time, logged = run.read("T1")
        held_at = next(event.time for event in run.events() if event.kind == "hold")
    page.click("[data-tab=runs]")
    row = page.locator(f"[data-run='{name}']")
    with page.expect_download() as download:
        row.get_by_label("Download").select_option("csv")
    assert len(download.value.path().read_text("utf-8").splitlines()) == 1 + len(time)
    row.get_by_role("button", name="Open").click()
    expect(page.locator("#badge")).to_have_text("REPLAY")
    expect(page.locator("#cause")).to_contain_text("over-temperature")
    peak = max(line_of(page, "zone1.temperature", "measured")[1])
    assert peak == pytest.approx(logged["T1"].max(), abs=1e-3)
    page.locator("#seek").fill(f"{held_at + 0.01:.2f}")
    expect(state).to_have_text("HELD")
    expect(page.locator("#cause")).to_be_hidden()
    shown = float(page.locator("#zone-rows td").nth(2).inner_text())
    assert shown == pytest.approx(logged["T1"][time == held_at][0], abs=0.051)
    page.select_option("#speed", "30")
    page.click("#play")
    expect(state).to_have_text("TRIPPED")
    page.click("#play")  # from the beginning again
    page.select_option("#speed", "1")
    page.click("#play")
    paused_at = page.locator("#seek").input_value()
    page.wait_for_timeout(400)
    assert page.locator("#seek").input_value() == paused_at

    page.locator("#plot-frame").hover()
    expect(page.locator("#readout")).to_contain_text("zone1")
    page.click("[data-tab=channels]")
    expect(page.locator("#channel-rows")).to_contain_text("<i>room21.00°Cgood")
    page.locator("[data-channel='<i>room'] input").check()
    expect(page.locator("#channel-key")).to_have_text("<i>room")
    assert page.locator("body img, body b, body u, #channel-rows i").count() == 0


def test_a_second_viewer_sees_the_whole_history_and_may_only_abort(visit, station):
    station.command("arm")
    station.command("start")
    station.until(lambda status: status["moment"]["programme_time"] > 21)
    guest = visit(size=(800, 1280), has_touch=True, locale="ru-RU")
    expect(guest.locator("#state")).to_have_text("НАГРЕВ")
    expect(guest.locator("#operator")).to_have_text("Anna")
    expect(guest.locator("#hold")).to_be_disabled()
    time, temperature = line_of(guest, "zone1.temperature", "measured", at_least=200)
    assert (time[0], temperature[0]) == (0, pytest.approx(20, abs=0.5))
    assert is_whole_in_sight(guest, "badge", "state", "left", "operator", "abort", "plot", "alarms")
    assert guest.evaluate("document.documentElement.scrollWidth") == 800

    guest.locator("#abort").tap()
    guest.fill("#token", "not-the-token")
    guest.fill("#name", "Борис")
    guest.click("#enter")
    expect(guest.locator("#sign-in-error")).to_have_text("Неверный токен.")
    guest.fill("#token", station.token)
    sign_in(guest, "Борис")
    guest.reload()
    expect(guest.locator("#control")).to_have_text("Взять управление")
    expect(guest.locator("#hold")).to_be_disabled()
    assert station.get("status")["state"] == "running"
    guest.locator("#abort").tap()
    expect(guest.locator("#cause")).to_contain_text("прервано (источник команды: Борис")


def test_two_runs_are_overlaid_from_their_starts_and_a_drag_zooms(visit, station):
    names = []
    for wait_s in (0, 8):
        station.command("arm")
        station.until(lambda status, wait_s=wait_s: status["moment"]["time"] > wait_s)
        station.command("start")
        names.append(station.until(lambda it: it["moment"]["programme_time"] > 10)["run"])
        station.command("abort")
        station.until(lambda status: status["state"] == "aborted" and not status["obstacles"])
    page = visit()
    for name, button in zip(names, ("Open", "Overlay"), strict=True):
        page.click("[data-tab=runs]")
        page.locator(f"[data-run='{name}']").get_by_role("button", name=button).click()
        expect(page.locator("#trends")).to_be_visible()
    lines = [line_of(page, "zone1.power", style) for style in ("overlaid", "measured")]
    first_heat = [next(t for t, power in zip(*line, strict=True) if power > 0) for line in lines]
    assert first_heat[0] == pytest.approx(first_heat[1], abs=0.3)

    box = page.locator("#plot").bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 100, steps=4)
    page.mouse.up()
    expect(page.locator("#window")).to_have_value("zoom")


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_a_silent_connection_or_controller_is_shown_and_mends_itself(visit, station):
    station.command("arm")
    station.command("start")
    page = visit(plots=False)
    expect(page.locator("#state")).to_have_text("RUNNING")
    expect(page.locator("#zone-rows td").nth(2)).to_be_visible()
    server = station.web_server
    server.send_signal(signal.SIGSTOP)  # as a pulled cable, it closes no socket
    try:
        expect(page.locator("#lost")).to_contain_text("NO CONNECTION")
        expect(page.locator("#zone-rows td").nth(2)).to_have_css(
            "text-decoration-line", "line-through"
        )
        left = page.locator("#left").inner_text()
    finally:
        server.send_signal(signal.SIGCONT)
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator("#left")).not_to_have_text(left)
    expect(page.locator("#state")).to_have_text("RUNNING")

    station.process.send_signal(signal.SIGSTOP)  # the web server still has its last report
    try:
        assert station.until(lambda status: status["is_stale"])["age_s"] > 1
        expect(page.locator("#lost")).to_contain_text("NO READINGS")
        expect(page.locator("#contactor")).to_have_css("text-decoration-line", "line-through")
    finally:
        station.process.send_signal(signal.SIGCONT)
    expect(page.locator("#lost")).to_be_hidden()


def test_after_a_run_the_page_says_what_is_still_amiss(visit, station):
    page = visit(plots=False)
    expect(page.locator("#chooser")).to_be_visible()
    status = station.get("status") | {"state": "completed", "obstacles": ["the door is open"]}
    status["alarms"] = [{"name": "hot", "text": "hot", "is_active": False}]
    status["moment"]["channels"]["T1"] |= {"value": None, "quality": "open"}
    # All in one turn, before the live feed's next status.
    shown = page.evaluate(
        """async (status) => {
            await (await import("./page/store.js")).changed({status});
            return ["#warnings", "#alarm-rows strong", "#map > :last-child"].map(
                (each) => document.querySelector(each).textContent.trim());
        }""",
        status,
    )
    assert shown == ["cannot arm: the door is open", "EARLIER", "T1"]


def test_every_text_of_the_page_has_its_russian():
    html = (PAGE / "index.html").read_text("utf-8")
    scripts = "".join(path.read_text("utf-8") for path in PAGE.rglob("*.js"))
    english = {
        *re.findall(r"data-t(?: hidden)?>([^<]+)<", html),
        *re.findall(r'data-t-label="([^"]+)"', html),
        *re.findall(r'\bt\("([^"]+)"', scripts),
    }
    russian = json.loads((PAGE / "ru.json").read_text("utf-8"))
    assert set(russian["page"]) == english
    for source, translation in russian["page"].items():
        assert set(re.findall(r"{\w+}", translation)) <= set(re.findall(r"{\w+}", source))


def test_what_the_reference_bench_says_of_each_fault_comes_out_in_russian(visit, tmp_path):
    ring, texts = load_bench(RING).model, []
    sensor_faults = ("open-sensor", "frozen-sensor", "detached-sensor", "reversed-sensor")
    for faults in [
        *([f"{kind}:zone1@20"] for kind in (*sensor_faults, "dead-lamps", "stuck-on", "spike")),
        ["link-lost:zone1@20"],
        *([f"{kind}@20"] for kind in ("estop", "coolant-lost")),
        ["open-sensor:T1@20", "open-sensor:T7@22"],
    ]:
        injected = [parse_fault(fault, ring) for fault in faults]
        loop = Loop(tmp_path, "time,T\n0,20\n100,70\n", bench=ring, faults=injected)
        loop.run(32)
        for command in (Command("hold"), Command("manual", "zone2", 0.1), Command("ack")):
            loop.tick(command, Command("switch", "purge", 1.0))
        texts += [event.text for tick in loop.ticks for event in tick.events]
    texts.append(link_lost_cause([f"zone{n}" for n in range(1, 65)], "1"))
    names = "|".join(sorted([*ring.channels, *ring.zones], key=len, reverse=True))
    translated = in_russian(visit, set(texts))
    assert len(translated) > 20
    assert [text for text in translated if re.search("[a-z]{2}", re.sub(names, "", text))] == []


def in_russian(visit, texts):
    translate = """async (texts) => texts.map((await import("./page/i18n.js")).message)"""
    coded = [as_message(text).as_json() for text in texts]
    return visit(locale="ru-RU", plots=False).evaluate(translate, coded)


def test_the_page_fills_in_units_lists_and_context_and_leaves_users_text_alone(visit):
    flux = message(
        "over_flux", zone=None, channel="q", reading=71250, limit=7e4, quantity=Kind.FLUX
    )
    door = message(
        "permissive_not_met",
        permissive="door",
        channel="D",
        reading=0,
        quantity=Kind.SWITCH,
        condition=message("is_switched", state="on"),
    )
    texts = [
        message("start_barred", obstacles=[flux, door]).with_context(command="arm"),
        message("manual_power_set", zone="A", power=0.125).with_context(by="the script"),
        message("note", text="armed {by} $&").with_context(by="{text}"),
        message("aborted", by="Anna"),
        "armed",
        Message("from a later version", "novelty", {}),
    ]
    assert in_russian(visit, texts) == [
        "команда «взведение» отклонена: превышение теплового потока: q показывает 71.25 кВт/м²"
        " при пределе 70 кВт/м²; блокировка «дверь»: D = выкл., а требуется вкл.",
        "ручной режим в A: мощность 12.5 % (сценарий)",
        "armed {by} $& ({text})",
        "испытание прервано (источник команды: Anna)",
        "armed",
        "from a later version",
    ]
