import os
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from plumeflight.cli import main

FAST = 'model = "li850"\ninterval_s = 0.1'


@contextmanager
def logging(bench):
    command = [sys.executable, "-m", "plumeflight.cli", "log", bench.file, "--out", bench.out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("Logging to"), process.stderr.read()
            yield process
        finally:
            process.kill()


def test_kill_9_loses_at_most_the_last_second(make_bench):
    bench, chance, losses_s = make_bench(gas=FAST), random.Random(4), []
    with bench.live():
        for _ in range(int(os.environ.get("PLUMEFLIGHT_KILLS", "2"))):
            with logging(bench) as process:
                started_s = time.monotonic()
                time.sleep(chance.uniform(0.3, 1.8))
                process.kill()
                killed_s = time.monotonic()
            log, values, sent = bench.log(), bench.values("gas"), bench.devices["gas"].sent
            assert log.header and not log.gaps and not log.closed
            assert values == [values[0] + count for count in range(len(values))]
            losses_s.append(killed_s - (sent[round(values[-1] - 500)][0] if values else started_s))
            bench.devices["gas"].sent.clear()
    print(f"worst loss in {len(losses_s)} kills: {max(losses_s):.2f} s")
    assert max(losses_s) <= 1.0
    assert len(list(bench.out.iterdir())) == len(losses_s)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_closes_the_log(make_bench, number):
    bench = make_bench(gas=FAST)
    with bench.live(), logging(bench) as process:
        time.sleep(0.5)
        process.send_signal(number)
        assert process.wait(10) == 0
    assert bench.log().closed and bench.values("gas")


def test_instruments_that_cannot_be_logged_are_named(make_bench):
    bench = make_bench(gas=FAST)
    bench.file.write_text(bench.file.read_text() + '[[instrument]]\nmodel="iaq-calc"\n[[instrument]]\nmodel="s8"\n')
    with bench.live():
        result = CliRunner().invoke(main, ["log", str(bench.file), "--out", str(bench.out), "--duration", "0.5"])
    assert result.exit_code == 0 and bench.values("gas")
    assert "iaq-calc: not logged: no live protocol" in result.output and "s8: not logged: no port" in result.output


def check(bench, *flags):
    with bench.live():
        return CliRunner().invoke(main, ["check", str(bench.file), "--out", str(bench.out), *map(str, flags)])


def test_check_gives_go_for_a_healthy_payload(bench):
    result = check(bench)
    assert result.exit_code == 0, result.output
    assert "NO-GO" not in result.output and "2026-0" in result.output and not bench.out.exists()


def test_check_names_each_reason_for_no_go(make_bench, monkeypatch):
    monkeypatch.setattr("plumeflight.onboard.preflight._GPS_PATIENCE_S", 2.0)
    monkeypatch.setattr("plumeflight.onboard.readiness.LEAST_FREE_MB", 10**12)
    bench = make_bench(well=FAST, gone=FAST, silent=FAST, garbled=FAST, zero=FAST, high=FAST + "\nupper_limit = 450")
    bench.devices["gone"].unplug()
    bench.devices["silent"].behaviour, bench.devices["garbled"].behaviour = "silent", "garbled"
    bench.devices["zero"].value, bench.aircraft.has_gps = lambda _: 3.0, False
    result = check(bench)
    assert result.exit_code == 1
    assert "NO-GO: gone, silent, garbled, zero, high, GPS time, disk." in result.output
    for reason in ("no such port", "Check the power", "garbled, check the baud", "too low", "over range"):
        assert reason in result.output


def test_check_warns_of_failsafes_and_heights_that_do_not_suit_the_flight(make_bench):
    bench = make_bench(gas=FAST)
    result = check(bench, "--mast-height", 70, "--deck-height", 15, "--moving-deck")
    assert result.exit_code == 0 and result.output.endswith("\nGO.\n")
    for words in ("WARN   deck height", "RTL_ALT to 6500 (cm)", "FS_THR_ENABLE to 7", "FENCE_ALT_MAX to 117"):
        assert words in result.output
    assert not bench.aircraft.got("PARAM_SET")


def test_check_gives_no_go_for_a_mission_out_of_range(make_bench, tmp_path):
    (far := tmp_path / "far.waypoints").write_text(
        "QGC WPL 110\n0 1 0 16 0 0 0 0 55 10 5 1\n1 0 3 16 0 0 0 0 55 10 40 1\n"
    )
    result = check(make_bench(gas=FAST), "--mission", far)
    assert result.exit_code == 1 and "NO-GO: mission." in result.output and "RTL_ALT to 4000" in result.output


def test_check_waits_for_an_estimator_that_is_starting(make_bench, monkeypatch):
    monkeypatch.setattr("plumeflight.onboard.preflight._GPS_PATIENCE_S", 2.0)
    bench = make_bench(gas=FAST)
    ready, bench.aircraft.estimator = bench.aircraft.estimator, (0xA7, 0, 0, 0, 0, 0)
    threading.Timer(2.5, setattr, (bench.aircraft, "estimator", ready)).start()
    assert "GO     estimator" in check(bench).output


def test_check_with_no_payload_lists_ports():
    result = CliRunner().invoke(main, ["check"])
    assert result.exit_code == 0 and result.output.startswith("Serial ports:")
