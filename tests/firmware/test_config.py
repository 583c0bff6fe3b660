import json

import pytest

from nightpulse.device.flashing.config import board_settings
from nightpulse_fw import config
from support.runtimes import ROOT, run_on

STORED = (ROOT / "tests/fixtures/config_1.json").read_bytes()
VERSION_1 = json.loads(STORED)


def test_a_stored_configuration_of_version_1_opens_whole_on_the_board():
    script = (
        "import json\nfrom nightpulse_fw.config import load\nc = load('c.json')\n"
        "print(json.dumps([c.settings, c.labels, c.channels[2].unit]))"
    )
    settings, labels, unit = run_on("unix", script, {"c.json": STORED})
    assert {key: settings[key] for key in VERSION_1} == VERSION_1
    assert (labels, unit) == (["ppg", "ppg_red", "ldf_ear"], "BPU")


def test_a_stored_configuration_of_version_1_opens_whole_on_the_host():
    assert board_settings(STORED).settings.items() >= VERSION_1.items()


def test_calibration_turns_volts_into_the_monitors_units():
    ear = config.parse(VERSION_1).channels[2]
    counts_of_1_25_volts = 10_000
    assert counts_of_1_25_volts * ear.scale + ear.offset == pytest.approx(2000)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ([], "JSON object"),
        ({"version": 2}, "later nightpulse"),
        ({"profil": "seat"}, "unknown key 'profil'"),
        ({"profile": ["seat"]}, "profile must be one of"),
        ({"channels": []}, "channels must be a list"),
        ({"channels": ["ppg"]}, "both ppg and ppg_red"),
        ({"card": "false"}, "without quotes"),
        ({"card": False, "usb": False}, "nothing would be kept"),
        ({"led_current_ma": 60}, "led_current_ma"),
        ({"low_battery_v": float("nan")}, "low_battery_v"),
        ({"calibration": {"ppg": {}}}, "unknown key 'ppg'"),
        ({"calibration": {"airpack": {"unit": "kPa"}}}, "units_per_volt too"),
        ({"calibration": {"airpack": {"units_per_volt": 0}}}, "airpack.units_per_volt"),
    ],
)
def test_mistakes_are_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        config.parse(settings)


def test_a_damaged_file_gives_every_channel_in_volts_and_no_file_the_defaults(tmp_path):
    path = tmp_path / "config.json"
    assert (config.load(str(path)).profile, config.load(str(path)).rescued) == ("wearable", False)
    path.write_bytes(b'{"profile": "se\xff')
    rescued = config.load(str(path))
    assert rescued.rescued
    assert [channel.unit for channel in rescued.channels] == ["count", "count", "V", "V", "V", "V"]
