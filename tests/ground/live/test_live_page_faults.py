import json
from contextlib import closing

import pytest

from plumeflight.devices.mavlink.relay import Phase
from plumeflight.ground.live import Pick, Server, Setup, Typed
from plumeflight.planner.files import read_obstacles

expect = pytest.importorskip("playwright.sync_api").expect

COUNT_TONES = """() => {
  const start = OscillatorNode.prototype.start;
  window.tones = [];
  OscillatorNode.prototype.start = function (at) { tones.push(this.frequency.value); start.call(this, at); };
}"""
CUT_OR_COVERED = """() => {
  const parts = "header .tile > *, #alarms li, #alerts li, #alarm-bar button, #map-buttons button, nav button, #map, "
    + "#wind-badge, #legend, #steering > *, .chart h3";
  return [...document.querySelectorAll(parts)].filter((one) => one.offsetParent).filter((one) => {
    const { left, top, right, bottom } = one.getBoundingClientRect();
    const corners = [[left + 6, top + 6], [right - 6, bottom - 6]].map((at) => document.elementFromPoint(...at));
    return one.id !== "map" && one.scrollWidth > one.clientWidth + 1 || !corners.every((at) => one.contains(at));
  }).map((one) => one.id || one.textContent);
}"""


def fill(page, form, **values):
    for name, text in values.items():
        page.fill(f"#{form}-form [name={name}]", text)


def test_a_tablet_carries_on_over_a_restart_and_is_told_of_a_new_token(scene, visit):
    def server(token, port=0):
        made = Server(port=port)
        made.token = token  # as beyond loopback
        return closing(made)

    with server("first-token") as first, first.serving(scene.start()):
        scene.choose(mast_height_m=44)
        scene.hand_over()
        page, port = visit(first.url), int(first.url.split(":")[2].partition("/")[0])
        expect(page.locator("#picked p")).to_contain_text("mast 44 m")
        page.evaluate(COUNT_TONES)
        page.get_by_role("tab", name="Adaptive").click()
        expect(page.locator("#sound")).to_have_text("Sound on")

    with server("second-token", port) as second, second.serving(scene.start()):
        expect(page.locator("#alerts")).to_contain_text("The station restarted")
        expect(page.locator("#picked p")).to_contain_text("mast 44 m")
        scene.phase = None
        scene.fly(4)
        expect(page.locator("#alarms")).to_contain_text("NOBODY IS STEERING")
        page.wait_for_function("() => tones.includes(1400)")

    with server("third-token", port) as third, third.serving(scene.start(fresh=True)):
        expect(page.locator("#alarms")).to_contain_text("new token")
        page.reload()
        expect(page.locator("h2")).to_contain_text("Open the whole address")


def test_a_wrong_position_is_questioned_and_stops_the_start(scene, serve, visit):
    station = scene.start()
    scene.choose()
    page = visit(serve(station))
    page.get_by_text("Type in a ship").click()
    fill(page, "ship", lat="57.33", lon="11,27", heading_deg="90", length_m="900")
    expect(page.locator("#ship-form .echo")).to_contain_text("Did you mean 57°33.000′N 011°27.000′E?")
    page.get_by_text("Pick as new ship").click()
    expect(page.locator("#ship-answer")).to_have_text("“Length” is 900, and must be at most 500.")
    assert station.update()["disagreements"] == []

    fill(page, "ship", length_m="90")
    page.get_by_text("Pick as new ship").click()
    expect(page.locator("#alerts")).to_contain_text("26.8 km from the")
    page.get_by_role("tab", name="Adaptive").click()
    page.click("#start")
    expect(page.locator("#insist p")).to_contain_text("26.8 km")
    page.get_by_text("Go back").click()

    page.get_by_role("tab", name="Ship").click()
    fill(page, "ship", lat="57°33.2′N 011°27.0′E", heading_deg="90", length_m="90")
    page.get_by_text("Pick as new ship").click()
    expect(page.locator("#ship-answer")).to_contain_text("371 m at 000° from the aircraft")
    expect(page.locator("#alerts")).to_be_hidden()
    station.check_start()


def test_two_pages_correct_one_ship_and_share_their_obstacles(scene, serve, visit, tmp_path):
    def correct(page, **sizes):
        fill(page, "size", **sizes)
        page.click("#size-form button")

    scene.start()
    scene.choose(mast_height_m=30)
    url = serve(scene.station)
    one, two = visit(url), visit(url)
    for page in (one, two):
        page.get_by_text("Correct its size").click()
    fill(two, "size", stack_height_m="25")
    correct(one, mast_height_m="48")
    expect(two.locator("#size-form [name=mast_height_m]")).to_have_value("48")
    correct(two)
    expect(one.locator("#picked p")).to_contain_text("stack 25 m · mast 48 m")
    correct(two, mast_height_m="")
    expect(one.locator("#picked p")).to_contain_text("stack 25 m · mast 104 m")

    for page in (one, two):
        page.get_by_role("tab", name="Obstacles").click()
    one.click("#draw-outline")
    for x, y in ((40, 40), (120, 40), (80, 120)):
        one.click("#map", position={"x": x, "y": y})
    fill(one, "obstacle", name="<b>quay</b>", height_m="6,5")
    one.click("#add-obstacle")
    expect(two.locator("#obstacles")).to_contain_text("<b>quay</b>")
    (saved := tmp_path / "saved.geojson").write_text(json.dumps(two.request.get(f"{url}api/obstacles.geojson").json()))
    assert read_obstacles(saved) == scene.station.state.obstacles and read_obstacles(saved)[0].height_m == 6.5
    two.once("dialog", lambda dialog: dialog.accept())
    two.get_by_role("button", name="Remove").click()
    expect(one.locator("#obstacle-count")).to_contain_text("No obstacles")


def test_it_fits_common_screens_with_much_amiss(scene, serve, visit):
    station = scene.start(Setup(banner="REHEARSAL"))
    scene.choose()
    station.type_in(Typed(ship={"lat": 57.33, "lon": 11.27, "heading_deg": 0}))
    station.pick(Pick(ship="typed", mast_height_m=4))
    scene.hand_over()
    scene.phase, scene.report, scene.battery = Phase.HANDING_BACK, {"reason": "no headway against the wind"}, 20
    scene.fly(5)
    page = visit(serve(station))
    expect(page.locator("#alarms")).to_contain_text("TAKE OVER")
    for width, height in ((1180, 820), (1024, 600), (820, 1180), (1366, 768), (1280, 800)):
        page.set_viewport_size({"width": width, "height": height})
        page.wait_for_timeout(350)  # for the next update, which lays the alerts out
        assert page.evaluate(CUT_OR_COVERED) == [], (width, height)
        assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [width, height]
        assert page.locator("#map").bounding_box()["height"] > 150
