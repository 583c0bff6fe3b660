"""However a file is damaged, its parser gives a result or an InputError: no traceback, and no hang.

`make fuzz` sets NIGHTPULSE_FUZZ to try many more damages, and NIGHTPULSE_FUZZ_SEED picks other ones.
"""

import gzip
import os
import re
import signal
from contextlib import contextmanager, suppress

import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from fuzz.samples import SAMPLES, written
from nightpulse import InputError

EXAMPLES, SEED = (
    int(os.environ.get(name, usual)) for name, usual in (("NIGHTPULSE_FUZZ", 25), ("NIGHTPULSE_FUZZ_SEED", 0))
)
HUNG_S = 60  # of processor time, for a file that takes milliseconds
TOKENS = [
    *b"0 -1 1e9 1e18 1e308 -1e308 1e-300 99999999999999999999 nan inf --".split(),
    *b"1,234 1.2.3 00 255 31.02.2025 25:61:61".split(),
    *b'9999-12-31 0001-01-01 " [] {} null true "x" # , ; = < & \xff \xc2\xb2 \xd9\xa3 \0'.split(b" "),
    *(b"", b" ", b"\n", b"\t", b"\r"),
]
# Headers matter most, so half of the places lie in the first 600 bytes.
PLACES = st.one_of(st.integers(0, 600), st.integers(0, 10**6))
DAMAGES = st.lists(
    st.tuples(
        st.sampled_from(["word", "over", "insert", "cut", "line", "twice", "all"]),
        PLACES,
        st.sampled_from(TOKENS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, how, place, token):
    place %= len(content) + 1
    word = re.compile(rb"[\w.+-]+").search(content, place)
    start, end = content.rfind(b"\n", 0, place) + 1, content.find(b"\n", place) + 1 or len(content)
    match how:
        case "word" if word:
            return content[: word.start()] + token + content[word.end() :]
        case "all" if word:
            return content.replace(word[0], token)
        case "over":
            return content[:place] + token + content[place + len(token) :]
        case "cut":
            return content[:place]
        case "line":
            return content[:start] + content[end:]
        case "twice":
            return content[:end] + content[start:]
    return content[:place] + token + content[place:]


class Hung(BaseException):
    """No parser's `except Exception` can swallow it."""


@contextmanager
def patience():
    def give_up(*_):
        raise Hung

    if not hasattr(signal, "setitimer"):
        yield
        return
    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, HUNG_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, name):
    parse, path = SAMPLES[name][0], written(name, tmp_path)
    assert parse(path) is not None
    sound = path.read_bytes()

    @seed(SEED)
    @settings(max_examples=EXAMPLES, deadline=None, database=None, suppress_health_check=list(HealthCheck))
    @given(DAMAGES, st.booleans())
    def check(damages, inside):
        inside &= name.endswith(".gz")
        content = gzip.decompress(sound) if inside else sound
        for damage in damages:
            content = damaged(content, *damage)
        path.write_bytes(gzip.compress(content) if inside else content)
        with patience(), suppress(InputError):
            assert parse(path) is not None

    check()
