"""Writes the pin table and the two drawings. Run it after changing boards/pico.py or input-stage.cir."""

import re
from html import escape
from pathlib import Path

from nightpulse_fw.boards import pico

HERE = Path(__file__).parent
# Pins 1 to 40 of the Pico's header.
HEADER = re.split(
    " ",
    "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15 "
    "GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 ADC_VREF 3V3 3V3_EN GND VSYS VBUS",
)
INK, FAINT, SIGNAL, POWER = "#1c2330", "#6b7380", "#1558b0", "#b3261e"


def connections() -> list[tuple[str, str, str]]:
    """The Pico's pin, what it goes to, and what it is for."""
    optical, analogue, card = f"I2C{pico.OPTICAL_I2C}", f"I2C{pico.ANALOGUE_I2C}", f"SPI{pico.CARD_SPI}"
    return [
        (f"GP{pico.OPTICAL_SDA}", "MAX30102 SDA", f"{optical} data"),
        (f"GP{pico.OPTICAL_SCL}", "MAX30102 SCL", f"{optical} clock"),
        (f"GP{pico.ANALOGUE_SDA}", "ADS1115 SDA and DS3231 SDA", f"{analogue} data"),
        (f"GP{pico.ANALOGUE_SCL}", "ADS1115 SCL and DS3231 SCL", f"{analogue} clock"),
        (f"GP{pico.BUTTON}", "Button, other side to GND", "Mark, stop"),
        (f"GP{pico.CARD_MISO}", "SD MISO (DO), 10 kΩ to 3V3", f"{card} in"),
        (f"GP{pico.CARD_CS}", "SD CS, 10 kΩ to 3V3", "Card select"),
        (f"GP{pico.CARD_SCK}", "SD SCK (CLK)", f"{card} clock"),
        (f"GP{pico.CARD_MOSI}", "SD MOSI (DI)", f"{card} out"),
        ("3V3", "Supply of every module", "3.3 V out"),
        ("GND", "Battery minus, every GND, ADS1115 ADDR", "Ground"),
        ("VSYS", "Diode's band; anode to switch, fuse, battery plus", "Battery in"),
    ]


def header_pin(name: str) -> int:
    """Of the grounds, the one beside VSYS."""
    return len(HEADER) - HEADER[::-1].index(name)


def pin_table() -> str:
    lines = [
        "# Pins",
        "",
        "Written by `python hardware/draw.py` from `firmware/nightpulse_fw/boards/pico.py`.",
        "",
    ]
    lines += ["| Header pin | Name | Goes to | For |", "|---|---|---|---|"]
    lines += [f"| {header_pin(name)} | {name} | {target} | {use} |" for name, target, use in connections()]
    lines += [
        "",
        f"The LED (GP{pico.LED}) and the VSYS monitor (GP{pico.BATTERY}) are on the Pico itself.",
        "",
    ]
    lines += ["| ADS1115 input | Channel, through its [input stage](input-stage.md) |", "|---|---|"]
    lines += [f"| A{number} | `{label}` |" for label, number in pico.ADC_INPUTS.items()]
    return "\n".join(lines) + "\n"


class Drawing:
    def __init__(self, title: str, width: int, height: int) -> None:
        self._parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="14">',
            f"<title>{escape(title)}</title>",
            f'<rect width="{width}" height="{height}" fill="white"/>',
        ]
        self.text(20, 30, title, weight="bold")

    def text(
        self, x: int, y: int, text: str, anchor: str = "start", ink: str = INK, weight: str = "normal"
    ) -> None:
        style = f'text-anchor="{anchor}" fill="{ink}" font-weight="{weight}"'
        self._parts.append(f'<text x="{x}" y="{y}" {style}>{escape(text)}</text>')

    def path(self, x: int, y: int, steps: str, ink: str = INK, fill: str = "none") -> None:
        self._parts.append(f'<path d="M{x} {y}{steps}" stroke="{ink}" stroke-width="1.6" fill="{fill}"/>')

    def dot(self, x: int, y: int, ink: str = INK) -> None:
        self._parts.append(f'<circle cx="{x}" cy="{y}" r="4" fill="{ink}"/>')

    def svg(self) -> str:
        return "\n".join([*self._parts, "</svg>\n"])


def wiring() -> str:
    page = Drawing("Wiring: Pico or Pico 2, seen from above", 1040, 740)
    left, right = 380, 620
    page.path(left, 70, f"H{right}v500H{left}z", fill="#eef6ee")
    page.path(470, 56, "h60v30h-60z", fill="white")
    page.text(500, 76, "USB", "middle")
    targets = {header_pin(name): target for name, target, _ in connections()}
    for pin, name in enumerate(HEADER, 1):
        x, row, outward = (left, pin - 1, -1) if pin <= 20 else (right, 40 - pin, 1)
        y = 94 + 24 * row
        inner, outer = ("start", "end") if pin <= 20 else ("end", "start")
        ink = FAINT
        if pin in targets:
            ink = {"GND": INK, "3V3": POWER, "VSYS": POWER}.get(name, SIGNAL)
            page.path(x, y, f"h{50 * outward}", ink)
            page.text(x + 58 * outward, y + 5, targets[pin], outer, ink)
        page.dot(x, y, ink)
        page.text(
            x - 12 * outward, y + 5, f"{pin} {name}", inner, ink, "bold" if pin in targets else "normal"
        )
    page.path(left, 600, f"H{right}v120H{left}z", fill="#eef2fa")
    page.text(530, 665, "ADS1115", "middle", weight="bold")
    for label, number in pico.ADC_INPUTS.items():
        y = 624 + 24 * number
        page.path(left, y, "h-50", SIGNAL)
        page.dot(left, y, SIGNAL)
        page.text(left + 12, y + 5, f"A{number}")
        page.text(left - 58, y + 5, f"Input stage of {label}", "end", SIGNAL)
    page.text(678, 655, "While worn: no cable, USB included, to a", ink=POWER, weight="bold")
    page.text(678, 675, "mains-powered device without an isolator.", ink=POWER, weight="bold")
    return page.svg()


def part_values() -> dict[str, str]:
    netlist = (HERE / "input-stage.cir").read_text(encoding="utf-8")
    defaults = dict(re.findall(r"^\.subckt .* (\w+)=(\S+)$", netlist, re.MULTILINE))
    values = {}
    for name, value in re.findall(r"^([RCD]\d) \S+ \S+ (\S+)$", netlist, re.MULTILINE):
        value = value.format(**defaults)
        unit = {"k": " kΩ", "u": " µF", "n": " nF"}.get(value[-1])
        values[name] = value[:-1] + unit if unit else value
    return values


# Symbols from a wire down to the ground 100 below it. The diode's cathode is at the top.
SHUNTS = {
    "R": "v28h8v44h-16v-44h8m0 44v28",
    "C": "v45m-14 0h28m-28 10h28m-14 0v45",
    "D": "v40l12 20h-24l12 -20m-9 5h-4v-5h26v-5h-4m-9 25v40",
}


def schematic() -> str:
    page = Drawing("Analogue input stage", 1040, 500)
    values = part_values()
    # A dash marks a part in series; the others go to ground.
    rows = [
        (110, "Flow monitor, 0 to 5 V", ("ldf_finger", "ldf_ear"), ["-R1", "R2", "D1", "C1", "-R3", "C2"]),
        (340, "Sensor output", ("airpack", "magnetic"), ["R4", "-R5", "", "C3", "-R6", "C4"]),
    ]
    for y, source, labels, parts in rows:
        page.text(20, y - 12, source, weight="bold")
        page.text(20, y + 88, "Its ground")
        page.text(
            1020, y - 12, " or ".join(f"A{pico.ADC_INPUTS[label]}" for label in labels), "end", weight="bold"
        )
        page.text(1020, y + 22, ", ".join(labels), "end", FAINT)
        page.text(1020, y + 88, "ADS1115 GND", "end")
        page.path(20, y, "H1020m0 100H20")
        for i, part in enumerate(parts):
            x = 240 + 112 * i
            if part.startswith("-"):
                page.path(x - 22, y - 8, "h44v16h-44z", fill="white")
                page.text(x, y - 18, f"{part[1:]} {values[part[1:]]}", "middle")
            elif part:
                page.path(x, y, SHUNTS[part[0]])
                page.dot(x, y)
                page.dot(x, y + 100)
                page.text(x + 20, y + 46, part)
                page.text(x + 20, y + 64, values[part])
    page.text(20, 480, "Resistors 1 %, capacitors film. Build one stage for each channel.", ink=FAINT)
    return page.svg()


def generated() -> dict[str, str]:
    return {"pins.md": pin_table(), "wiring.svg": wiring(), "input-stage.svg": schematic()}


if __name__ == "__main__":
    for file_name, content in generated().items():
        (HERE / file_name).write_text(content, encoding="utf-8", newline="\n")
