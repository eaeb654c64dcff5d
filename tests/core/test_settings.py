import pytest

from plumeflight.core.analysis_settings import AnalysisSettings
from plumeflight.core.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_load_however_an_editor_saved_them(tmp_path, encoding):
    (path := tmp_path / "ship.toml").write_bytes("# 20 °C\r\n[channel.pn_cm3]\r\ndilution = 10\r\n".encode(encoding))
    settings = AnalysisSettings.load(path)
    assert (settings.of("pn_cm3").dilution, settings.of("co2_ppm").dilution) == (10, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("carbon_fracton = 0.8", "Did you mean carbon_fraction?"),
        ("carbon_fraction = 87", "carbon_fraction = 87"),
        ("temperature_k = 17", "temperature_k = 17"),
        ("[channel.co2_ppm]\noffset = nan", "channel.co2_ppm.offset"),
        ("[channel.pn_cm3]\ndilution = 0.1", "channel.pn_cm3.dilution = 0.1"),
        ("[channel.particles]\ngain = 2", "particles is not a channel"),
        ("[[file]]\ntz = 'UTC'", "file.1.match is missing"),
        ("[[file]]\nmach = '*'", "Did you mean match?"),
        ("min_r2 = 0,6", "line 1"),
        ("Ferry trial, 19 June\nmin_r2 = 0.6", "start a title or a remark with #"),
    ],
)
def test_a_fault_names_the_file_and_the_key(tmp_path, text, cause):
    (path := tmp_path / "ship.toml").write_text(text)
    with pytest.raises(InputError) as fault:
        AnalysisSettings.load(path)
    assert str(fault.value).startswith(str(path))
    assert cause in str(fault.value)
    assert "\n" not in str(fault.value)


def test_letter_case_and_pasted_spaces_do_not_matter(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        'Background =\u00a0"Beecken"\n[Channel.CO2_ppm]\nGAIN = 1.02\n[[file]]\nmatch = "A*"\ndate_order = "DMY"\n',
        encoding="utf-16",
    )
    plain = {"channel": {"co2_ppm": {"gain": 1.02}}, "file": [{"match": "A*", "date_order": "dmy"}]}
    assert AnalysisSettings.load(path) == AnalysisSettings(background="beecken", **plain)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("min_r2 = 0,6", "decimal point"),
        ("ship_name = “Aurora”", "straight quotes"),
        ("ship_name = Aurora", "in quotes"),
        ('ship_name = "C:\\data"', "single quotes"),
        ("many_ships = True", "lower case"),
        ("temperature_k = 290 K", "number alone"),
        ("at = 19.06.2026", "2026-06-09"),
        ("min_r2 = 0.5\nMIN_R2 = 0.6", "not a setting"),
        ("mmsi = " + "9" * 5000, "not valid TOML"),
    ],
    ids=lambda text: ascii(text)[:24],
)
def test_a_usual_slip_gets_its_own_advice(tmp_path, line, advice):
    (path := tmp_path / "a.toml").write_text(line + "\n", encoding="utf-8")
    with pytest.raises(InputError, match=advice):
        AnalysisSettings.load(path)


def test_an_unknown_code_page_matters_only_outside_comments(tmp_path):
    (path := tmp_path / "a.toml").write_bytes("min_r2 = 0.5 # Аврора\n".encode("cp1251"))
    assert AnalysisSettings.load(path).min_r2 == 0.5
    path.write_bytes('ship_name = "Аврора"\n'.encode("cp1251"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        AnalysisSettings.load(path)


def test_an_example_copied_with_its_code_fence(tmp_path):
    (path := tmp_path / "a.toml").write_text("\n```toml\nmin_r2 = 0.7\n```\n")
    assert AnalysisSettings.load(path) == AnalysisSettings(min_r2=0.7)
    path.write_text("\n```toml\nmin_r2 = 0,7\n```\n")
    with pytest.raises(InputError, match="line 3"):
        AnalysisSettings.load(path)
