import gzip
import threading
from functools import partial

import pytest

from plumeflight.analysis import analyze, read
from plumeflight.cli.rehearse import stage
from plumeflight.devices.flight_log import read_log
from plumeflight.devices.nmea import AisIdentity, AisPosition, Hull
from plumeflight.devices.nmea.encoding import encode_identity, encode_position
from plumeflight.ground.live import Replay, Station
from plumeflight.sim import Fault, attending, scenario_named, serving

CREW = partial(attending.attend, say=print, offers_switch=False)
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=40_000)


def test_a_flight_from_picking_a_ship_to_its_replay(tmp_path, serve, visit, until):
    stop = threading.Event()
    with stage(scenario_named("villa", 1), tmp_path) as (simulation, station):
        page = visit(serve(station))
        expect(page.locator("#link strong")).to_have_text("NONE")
        world = threading.Thread(target=lambda: serving.serve(simulation, speedup=30.0, crew=CREW, until=stop.is_set))
        world.start()
        try:
            expect(page.locator("#aircraft strong")).to_have_text("GUIDED")
            expect(page.locator("#ships")).to_contain_text("SIMULATED TANKER")
            page.click("#pick-own")
            expect(page.locator("#picked h3")).to_have_text("SIMULATED SHIP")

            page.get_by_role("tab", name="Plan").click()
            page.fill("#plan-form [name=distance_m]", "5")
            page.click("#preview")
            expect(page.locator("#plan-answer")).to_have_class("bad")
            expect(page.locator("#upload")).to_be_disabled()
            page.fill("#plan-form [name=distance_m]", "50")
            page.click("#preview")
            page.click("#upload")
            assert station.update()["upload"] is None
            page.click("#confirm-upload")
            expect(page.locator("#upload-state")).to_contain_text("read back and verified")

            page.wait_for_selector("#plume.in", timeout=40_000)
            until(lambda: any(ef["plumes"] >= 4 for ef in station.update()["ef"]["species"]), 60)
            expect(page.locator("#ef p")).to_contain_text("95 %")
            assert station.update()["ef"]["species"][0]["value"] == pytest.approx(simulation.true_ef["pn"], rel=0.2)

            radio = simulation.wires["radio"]
            radio.faults = [Fault(wire="radio", kind="unplug", start_s=0.0)]
            page.wait_for_selector("#link.bad ~ #aircraft.stale")
            expect(page.locator("#plume strong")).to_have_text("NO DATA")
            radio.faults = [Fault(wire="radio", kind="unplug", start_s=0.0, end_s=0.0)]
            page.wait_for_selector("#link.good")
            page.wait_for_selector("#plume:not(.stale)")
        finally:
            stop.set()
            world.join()
        page.close()

    record = station.writer.path
    analysis = analyze(read(record))
    assert analysis.summary["pn"].value == pytest.approx(simulation.true_ef["pn"], rel=0.2)
    assert 4 <= len(analysis.legs) <= station.state.uploaded["legs"]
    assert [leg.length_m for leg in analysis.legs[:3]] == pytest.approx([analysis.legs[0].length_m] * 3, rel=0.1)

    with Replay(record, speed=0).running() as replay:
        page = visit(serve(replay))
        page.wait_for_selector("#replay:not([hidden])")
        page.focus("#replay-position")
        page.keyboard.press("End")
        expect(page.locator("#ef p")).to_contain_text("95 %")
        expect(page.locator("#picked h3")).to_have_text("SIMULATED SHIP")
        expect(page.locator("#pick-own")).to_be_hidden()
        until(lambda: replay.update()["track"] == station.update()["track"])
        assert list(replay.commands) == ["playback"]
    assert read_log(record.read_bytes()).closed


def test_real_logs_with_1500_ships_leave_the_page_usable(real_data, tmp_path, serve, visit):
    station = Station(None, tmp_path)
    with station.running():
        for number, path in enumerate(sorted([*real_data.glob("nmea/*.log"), *real_data.glob("ais/*.n*")])):
            station.record(f"nmea{number}", "rx", data=path.read_bytes()[:60_000])
        station.record("nmea", "rx", data=gzip.decompress((real_data / "ais/dma_ais-sample.txt.gz").read_bytes()))
        state = station.update()
        assert len(state["ships"]) > 1400 and state["own"] and state["wind"]
        far = next(ship for ship in reversed(state["ships"]) if ship["length_m"] and ship["heading_deg"])

        page = visit(serve(station))
        expect(page.locator("#ship-count")).to_contain_text(f"12 of {len(state['ships']):,} ships")
        page.click("#view-ships")
        page.fill("#ship-filter", str(far["mmsi"]))
        page.click("#ships button")
        expect(page.locator("#picked h3")).to_have_text(far["name"])


def test_names_stay_text_and_typed_values_are_checked_on_a_tablet(tmp_path, serve, visit):
    name, hull = "<IMG SRC=X>&AMP;", Hull(to_bow_m=80, to_stern_m=20, to_port_m=8, to_starboard_m=8)
    with Station(None, tmp_path).running() as station:
        report = AisPosition(mmsi=200000009, lat=57.5, lon=11.4, speed_m_s=0.0, message_type=1)
        station.record("nmea", "rx", data=encode_position(report))
        station.record("nmea", "rx", data=encode_identity(AisIdentity(mmsi=report.mmsi, name=name, hull=hull)))
        page = visit(serve(station, token="open-sesame"))
        page.set_viewport_size({"width": 820, "height": 1180})
        page.click("#ships button")
        expect(page.locator("#picked p")).to_contain_text(f"{name}: it sends no heading")
        page.fill("#size-form [name=heading_deg]", "90")
        page.click("#size-form button")
        expect(page.locator("#picked h3")).to_have_text(name)
        assert page.locator("img").count() == 0 and "token" not in page.url

        page.get_by_role("tab", name="Deck").click()
        page.fill("#wind-form [name=from_deg]", "240")
        page.fill("#wind-form [name=speed_m_s]", "6 kn")
        page.keyboard.press("Enter")
        expect(page.locator("#deck-answer")).to_contain_text("plain number")
        page.fill("#wind-form [name=speed_m_s]", "6,5")
        page.keyboard.press("Enter")
        expect(page.locator("#wind-text")).to_have_text("Wind 240°, 6.5 m/s")
        assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [820, 1180]
