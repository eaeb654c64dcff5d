import re

import pytest

from plumeflight.core.geometry import Vector
from plumeflight.core.obstacles import Obstacle
from plumeflight.ground import render_briefing
from plumeflight.ground.briefing.shapes import shared_labels
from plumeflight.planner import PlanRequest, Ship, plan_flight


def planned(**changes):
    usual = {"lat": 57, "lon": 11, "heading_deg": 0, "wind_from_deg": 20, "wind_speed_m_s": 6}
    return plan_flight(PlanRequest(**usual | changes))


def test_a_ship_under_way_is_briefed_offline_on_one_sheet(open_offline):
    plan = planned(lon=180, ship_speed_kn=6, legs=12, speed_m_s=5, deck_height_m=7, start="2026-06-09T08:00:00Z")
    seen = open_offline(render_briefing(plan))

    text = seen.page.inner_text("body")
    # 6 m/s from 020° and 3.09 m/s from ahead add up to 8.96 m/s from 013°.
    for wanted in ("020° 6.0 m/s", "013° 9.0 m/s", "193°", "08:00:00 UTC", *plan.warnings, *plan.outlook.advice):
        assert wanted in text
    rows = [row.split("\t") for row in seen.page.locator("#times tbody tr:visible").all_inner_texts()]
    assert len(rows) == 12 + 2
    assert {int(row[-2]) - int(row[-1]) for row in rows} == {7}
    ground, from_ship = seen.page.frames[1:]
    assert "Ship at end" in ground.locator(".label").all_text_contents()
    assert ground.locator("path.path[stroke='#0b6bb0']").count() == 12
    assert "°" not in from_ship.inner_text(".legend")
    assert len(re.findall(rb"/Type\s*/Page\b", seen.page.pdf(prefer_css_page_size=True))) == 1
    assert (seen.requests, seen.errors) == ([], [])


def test_a_ship_named_script_stays_text(open_offline):
    name = "<script>document.title = {{ 7*7 }}</script>\"'&amp;"
    seen = open_offline(render_briefing(planned(ship=Ship(name=name))))

    chart = seen.page.frames[1]
    chart.locator("path.path[stroke='#566573']").hover(force=True)
    assert seen.page.title() == seen.page.inner_text("h1") == f"Flight briefing: {name}"
    assert chart.text_content(".leaflet-tooltip") == name
    assert seen.page.locator("script").count() == 0
    assert (seen.requests, seen.errors) == ([], [])


@pytest.mark.parametrize(
    ("easts", "labels"),
    [([0, 0, 0], ["1–3"]), ([0, 9, 0, 9], ["1, 3", "2, 4"]), ([0, 9] * 5, ["1, 3, …, 9", "2, 4, …, 10"])],
)
def test_legs_that_lie_together_share_a_label(easts, labels):
    assert [label for _, label in shared_labels([Vector(east) for east in easts], 1)] == labels


@pytest.mark.parametrize("changes", [{"legs": 14, "speed_m_s": 5}, {"ship_speed_kn": 6, "start": "2026-06-09T08:00Z"}])
def test_a_phone_shows_the_whole_side_view_and_table_and_the_end(open_offline, changes):
    page = open_offline(render_briefing(planned(**changes))).page
    page.set_viewport_size({"width": 360, "height": 740})

    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("[...document.querySelectorAll('#times *')].every(e => e.scrollHeight <= e.offsetHeight + 1)")
    assert 180 < page.locator(".side:visible .number").first.bounding_box()["x"] < 340
    ground = page.frames[1]
    assert {"End", "WP 1 and end"} & set(ground.locator(".label").all_text_contents())
    assert ground.locator("path.path[stroke='#b3261e']").count() == ("ship_speed_kn" not in changes)


def test_obstacles_are_drawn_and_their_names_stay_text(open_offline):
    crane = Obstacle(corners=((56.99946, 11.001),), radius_m=8, height_m=70, name="<b>{{ 7*7 }}")
    seen = open_offline(render_briefing(planned(obstacles=[crane], launch=(56.999, 11.003))))

    assert seen.page.frames[1].locator("path.path[stroke='#7a4a21']").count() == 1
    assert seen.page.locator(".side:visible .obstacle").all_text_contents() == [crane.name]
    assert f"to clear {crane.name} (70 m high)" in seen.page.inner_text(".warnings")
    assert (seen.requests, seen.errors) == ([], [])
