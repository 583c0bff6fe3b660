"""Logs on a FAT card: the real driver and VfsFat on the unix port, read back without either."""

import struct

import pytest

from support.board.card_nights import (
    POWER_CUT_S,
    card_faults,
    on_card,
    power_cut,
    record,
    stall_s,
    ticks_held,
)
from support.board.cards import files_in, fsck_findings, make_image

NEW_LOG = """
try:
    log = card.new_log()
    log.write(b"new")
    log.flush()
    print(json.dumps(card.path))
except OSError as error:
    print(json.dumps([error.errno, chip.writes]))
"""


@pytest.fixture
def image(tmp_path):
    return make_image(tmp_path / "card.img")


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({}, "NP000001.NPL"),
        ({"NP000041.NPL": b"a", "NP000007.NPL": b""}, "NP000042.NPL"),
        ({"NP000041.NPL": b"", "NP000007.NPL": b"a"}, "NP000041.NPL"),
        ({"NP000009.TXT": b"a", "NP12.NPL": b"a", "NPABCDEF.NPL": b"a", "NÄCHTE.NPL": b"a"}, "NP000001.NPL"),
        ({f"NP{number:06d}.NPL": b"a" for number in range(1, 305)}, "NP000305.NPL"),
    ],
)
def test_the_next_number_is_taken_and_nothing_else_changes(tmp_path, files, name):
    image = make_image(tmp_path / "card.img", files)
    assert on_card(image, NEW_LOG) == f"/sd/{name}"
    assert files_in(image) == files | {name: b"new"}
    assert fsck_findings(image) == []


def test_a_name_in_lower_case_counts(image):
    assert (
        on_card(image, "card.mount()\nopen('/sd/np000005.npl', 'w').close()\n" + NEW_LOG)
        == "/sd/NP000005.NPL"
    )


def test_the_last_number_is_not_wrapped(tmp_path):
    assert on_card(make_image(tmp_path / "card.img", {"NP999999.NPL": b"a"}), NEW_LOG) == [28, 0]


def test_a_partitioned_card(image):
    volume = image.read_bytes()
    table = bytes(446) + struct.pack("<4xB3xII48x", 0x0C, 2048, len(volume) // 512) + b"\x55\xaa"
    image.write_bytes(table.ljust(2048 * 512, b"\0") + volume)
    assert on_card(image, NEW_LOG) == "/sd/NP000001.NPL"
    image.write_bytes(image.read_bytes()[2048 * 512 :])
    assert files_in(image) == {"NP000001.NPL": b"new"}


@pytest.mark.parametrize("boot", [b"", b"\xeb\x76\x90EXFAT   ".ljust(510, b"\0") + b"\x55\xaa"], ids=len)
def test_a_blank_or_exfat_card_is_named_and_left_alone(image, boot):
    image.write_bytes(boot.ljust(1 << 20, b"\0"))
    assert on_card(image, NEW_LOG) == [124, 0]


def test_a_missing_card_has_its_own_error(image):
    assert on_card(image, "chip.pull()" + NEW_LOG) == [19, 0]


def test_a_stale_file_never_writes_to_the_next_card(image, tmp_path):
    other = make_image(tmp_path / "other.img", {"NP000001.NPL": b"another night" * 200})
    script = f"""
import gc
stale = card.new_log()
stale.write(bytes(700))
chip.insert(image({str(other)!r}))
before = chip.writes
card.mount()
errors = []
for call in (stale.flush, lambda: stale.write(bytes(700)), stale.close):
    try:
        call()
    except OSError as error:
        errors.append(error.errno)
stale = call = None
gc.collect()
print(json.dumps([errors, chip.writes - before]))"""
    assert on_card(image, script) == [[5, 5], 0]


def test_closing_after_a_failed_read_does_not_write_back_a_bad_directory(tmp_path):
    image = make_image(tmp_path / "card.img", {"NP000001.NPL": b"a"})
    script = """
log = card.new_log()
log.write(b"x" * 600)
read = card.device.readblocks
def fail_once(block, into):
    card.device.readblocks = read
    into[:] = b"?" * 512
    raise OSError(5)
card.device.readblocks = fail_once
try:
    log.flush()
except OSError:
    before = chip.writes
    log.close()
print(chip.writes - before)"""
    assert on_card(image, script) == 0
    assert files_in(image) == {"NP000001.NPL": b"a", "NP000002.NPL": b""}


def test_stalls_of_2_s_lose_nothing(image):
    result = record(image, 1500, dict.fromkeys([None, 400, 800, 900], "chip.stall_us = 2_000_000"))
    (log,) = files_in(image).values()
    assert (ticks_held([log]), card_faults([log])) == (set(range(1500)), [])
    assert result["late_us"] < 2100
    assert fsck_findings(image) == []


@pytest.mark.parametrize(
    ("fault", "cure", "errno"),
    [
        ("chip.pull()", "chip.insert()", 19),
        ("chip.dropped_writes = 9999", "chip.dropped_writes = 0", 5),
        ("chip.rejected_writes = 9999", "chip.rejected_writes = 0", 5),
        ("chip.stuck_miso = 0", "chip.stuck_miso = None", 110),
        ("chip.stall_us = 9_000_000", "pass", 110),
    ],
)
def test_a_card_that_fails_for_10_s_loses_nothing(image, fault, cure, errno):
    record(image, 1500, {300: fault, 700: cure})
    logs = list(files_in(image).values())
    assert (len(logs), card_faults(logs)) == (2, [errno])
    assert ticks_held(logs) == set(range(1500))


def test_a_full_card_gains_one_empty_file_and_the_night_goes_on_on_another(image, tmp_path):
    full = make_image(tmp_path / "full.img", {"NP000001.NPL": b"a"}, free_clusters=20)
    record(full, 2500, {1800: f"chip.insert(image({str(image)!r}))"})
    files, (rest,) = files_in(full), files_in(image).values()
    assert [len(log) for log in files.values()] == [1, 20 * 512, 0]
    assert fsck_findings(full) == []
    assert ticks_held([files["NP000002.NPL"]]) >= set(range(640))
    assert ticks_held([rest]) >= set(range(1200, 2500))


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 10, 17])
def test_a_power_cut_costs_at_most_2_s_more_than_the_card_had_stalled(seed, tmp_path):
    assert power_cut(seed, tmp_path) <= POWER_CUT_S + stall_s(seed)
