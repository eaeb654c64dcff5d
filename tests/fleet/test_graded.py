import json
from pathlib import Path

import pytest

from plumeflight.analysis.fleet import survey
from plumeflight.analysis.screening import screen
from plumeflight.ground import render_fleet, render_screening

STORED = json.loads((Path(__file__).parents[1] / "stored" / "results_v1.json").read_text(encoding="utf-8"))
REASONS = ["One plume decides.", "Fly <more> passes."]


def graded(grade, species="so2"):
    return {"quality": {species: {"grade": grade, "reasons": REASONS * (grade != "good")}}}


def sulphur(document):
    return [one.sulphur for one in screen(document, "baltic")]


@pytest.mark.parametrize("grade", ["doubtful", "unusable", "splendid", "Good"])
def test_only_a_good_result_is_within_above_or_below(made, grade):
    clean = {"detection_limit": {"so2": 0.4}, "below_detection": ["so2"]}
    ships = [(made.ship(0.01, **clean, **graded(one)), made.ship(1.8, **graded(one))) for one in ("good", grade)]

    checks = sulphur(made.document(*ships[0], *ships[1]))

    assert [(one.verdict, one.below, one.grade) for one in checks] == [
        ("within", pytest.approx(0.02), "good"),
        ("above", None, "good"),
        *[("uncertain", None, grade)] * 2,
    ]
    assert checks[3].reason == " ".join(REASONS)


def test_a_grade_holds_for_its_own_species_and_a_missing_one_is_not_good(made):
    both = {"quality": graded("good")["quality"] | graded("unusable", "pn")["quality"]}
    ships = made.ship(1.8, **both), made.ship(1.8, **graded("good", "pn")), made.ship(**graded("unusable"))

    checks = sulphur(made.document(*ships))

    assert [one.verdict for one in checks] == ["above", "uncertain", None]
    assert checks[2].reason.endswith(REASONS[1])


def test_results_with_no_grade_screen_as_ever():
    assert [(one.verdict, one.grade) for one in sulphur(STORED)] == [("above", None)]
    assert sulphur(STORED | graded("doubtful"))[0].verdict == "uncertain"
    assert not any("not good" in note for note in survey([STORED]).notes)


def test_unusable_results_are_listed_and_counted_but_enter_no_statistic(run, made, tmp_path):
    values = {"good": 0.1, "doubtful": 0.3, "unusable": 9.0}
    ships = [made.ship(value, **graded(grade)) for grade, value in values.items()]
    filters = [{"component": "sulphate", "ef": 1.0, "ship": number} for number in (1, 2, 3)]
    results = made.file("day/results.json", made.document(*ships, filters=filters))

    result = run("fleet", results, "--area", "baltic", "--out", tmp_path / "out")

    stored = json.loads((tmp_path / "out" / "fleet.json").read_text(encoding="utf-8"))
    assert {row["fuel_sulphur_percent_grade"]: row["fuel_sulphur_percent"] for row in stored["visits"]} == values
    assert (stored["groups"][0]["ships"], stored["groups"][0]["mean"]) == (2, pytest.approx(0.2))
    assert len(stored["sulphate_against_sulphur"]["samples"]) == 2
    assert stored["grades"] == {"so2": dict.fromkeys(values, 1)}
    for text in (result.stdout, (tmp_path / "out" / "fleet.html").read_text(encoding="utf-8")):
        assert "not good: 2 of 3 (SO₂ 1 doubtful, SO₂ 1 unusable)" in text


@pytest.mark.parametrize("others", [{}, {"pn": 5e15}])
def test_the_pages_hold_a_species_that_is_unusable_throughout(made, others):
    quality = graded("unusable")["quality"] | graded("good", "pn")["quality"]
    ship = made.ship(1.0, ef=others, quality=quality, wind_from_deg=90.0, wind_speed_m_s=5.0)
    fleet = survey([made.document(*[ship] * 3, warnings=[f"SO₂: {reason}" for reason in REASONS])], area="baltic")

    assert render_fleet(fleet).count(">unusable</span>") == 3
    sheet = render_screening(fleet.screenings[:1])
    assert ">unusable</span>" in sheet and sheet.count("Fly &lt;more&gt; passes.") == 1
