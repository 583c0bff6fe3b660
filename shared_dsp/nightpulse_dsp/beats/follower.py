"""Follows a pulse through movement, by the period and shape that it had when last proven."""

from nightpulse_dsp.beats.picker import Picker
from nightpulse_dsp.beats.upstrokes import PulseShape, prominence
from nightpulse_dsp.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_MEMORY = const(40)  # reviews, a minute, for which a pulse is remembered

# In points. A disturbed pulse gains a few with each pick; noise and drift lose about as many.
_PROOF = const(30)
_DISPROOF = const(-30)
_BRIDGE = const(10)  # is enough where a proven pulse comes next
_ROUGH = const(-4)  # for an upstroke no larger than the noise from sample to sample
_MOST_UNPROVEN = const(22)  # picks; or the pulse that returns after long drift would vouch for it all


class Follower:
    """Offer it upstrokes while `memory` lasts."""

    def __init__(self, rises: "array[int]") -> None:
        self.picker = Picker()
        self.memory = 0
        self._rises = rises
        self._shape = PulseShape()
        self._lost = False  # from a disproof to the next proof, a poor start is not forgiven

    def remember(self, time: int, period: int, shape: PulseShape) -> None:
        """Learn from a proven beat."""
        picker = self.picker
        shift = 3 if self.memory else 0
        picker.period += (period - picker.period) >> shift
        self._shape.learn(shape, shift)
        self.memory = _MEMORY
        self._lost = False
        picker.restart(time)

    def offer(self, time: int, size: int, now: int, peak: int, roughness: int) -> None:
        """Consider the upstroke whose rise was largest at tick `peak`."""
        picker = self.picker
        if not picker.offer(time, size):
            return
        if size < roughness:
            picker.points = _ROUGH
            return
        self._shape.take(self._rises, now)
        points = -3 if picker.gap else max(5 - (picker.mistiming >> 1), -3)
        points += max((self._shape.likeness() - 20) // 6, -2)
        # An upstroke of a pulse stands out by its own size; one of drift does not.
        picker.points = points + min(max(prominence(self._rises, peak) * 8 // size - 8, -6), 2)

    def believed(self, until: int, bridged: bool) -> int:
        """How many of the picks before `until` are beats, once those shown to be none are dropped."""
        picks = self.picker.picks
        evidence = counted = believed = 0
        while counted < picks.count and picks.is_before(counted, until):
            lost = self._lost
            evidence += picks.points(counted) - lost
            counted += 1
            if evidence >= _PROOF:
                believed = counted
                evidence = _PROOF
                self.memory = _MEMORY
                self._lost = False
            elif not believed and (evidence <= (0 if lost else _DISPROOF) or counted == _MOST_UNPROVEN):
                for _ in range(counted if lost and evidence <= 0 else 1):
                    picks.drop_first()
                self._lost = True
                evidence = counted = 0
        return counted if bridged and evidence > _BRIDGE and not self._lost else believed
