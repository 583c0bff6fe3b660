import runpy
from xml.etree import ElementTree

import pytest

from nightpulse_fw.boards import pico
from support.runtimes import ROOT

HARDWARE = ROOT / "hardware"
DRAW = runpy.run_path(str(HARDWARE / "draw.py"))


@pytest.mark.parametrize("name", DRAW["generated"]())
def test_the_committed_file_is_current(name):
    committed = (HARDWARE / name).read_text(encoding="utf-8")
    assert committed == DRAW["generated"]()[name], "Run `python hardware/draw.py`."
    if name.endswith(".svg"):
        assert ElementTree.fromstring(committed).tag.endswith("svg")


def test_every_pin_of_the_firmware_is_in_the_table_once():
    table = DRAW["pin_table"]()
    for name, gpio in vars(pico).items():
        is_register = name.startswith(("WATCHDOG", "CLEAR_BITS"))
        if name.isupper() and isinstance(gpio, int) and not (is_register or name.endswith(("_I2C", "_SPI"))):
            assert table.count(f"| GP{gpio} |") + table.count(f"(GP{gpio})") == 1, name


def test_a_moved_pin_moves_in_the_table_and_the_drawing(monkeypatch):
    before = DRAW["wiring"]()
    monkeypatch.setattr(pico, "BUTTON", 22)
    assert "| 29 | GP22 | Button" in DRAW["pin_table"]()
    assert DRAW["wiring"]() != before


def test_the_processor_offers_each_bus_on_its_pins():
    for bus, sda, scl in [
        (pico.OPTICAL_I2C, pico.OPTICAL_SDA, pico.OPTICAL_SCL),
        (pico.ANALOGUE_I2C, pico.ANALOGUE_SDA, pico.ANALOGUE_SCL),
    ]:
        assert (sda % 4, scl % 4) == (2 * bus, 2 * bus + 1)
    spi = (pico.CARD_MISO, pico.CARD_SCK, pico.CARD_MOSI)
    assert [(gpio // 8 % 2, gpio % 4) for gpio in spi] == [(pico.CARD_SPI, role) for role in (0, 2, 3)]
