"""Sharing the threads' time among the improvers, with more for those that have lately been paying."""

import math
import threading
from dataclasses import dataclass, field

import numpy as np

from gfors.kernel import clock
from gfors.solver.improve.improver import Builder, Improver
from gfors.solver.pool import Pool

_TURN = 0.05  # Seconds. A cancel waits for one turn; shorter ones would spend more on caches and the GIL.
_SETUP = 5e-8  # Seconds for each nonzero that an improver typically needs before it searches.
_BOOST = 4.0  # The improver that is paying best gets up to this many times its share, on top of it.
_MEMORY = 0.25  # A gain is half forgotten after this share of the time so far.


@dataclass
class Arm:
    """One kind of improver, and its instances: one for each thread that runs it at the same moment."""

    builder: Builder
    alone: bool = False
    """Whether a second instance would only repeat the first."""
    idle: list[Improver] = field(default_factory=list)
    eldest: Improver | None = None
    """It has every turn that it can, since one long search gets further than two short ones."""
    busy: int = 0
    share: float = 1.0
    due: float = 0.0
    """Time spent, divided by weight: the arm with the least goes next."""
    gain: float = 0.0
    seconds: float = 0.0


class Schedule:
    def __init__(self, pool: Pool, arms: list[Arm], rng: np.random.Generator) -> None:
        self._pool = pool
        self._arms = arms
        self._rng = rng
        self._now = 0.0
        self._typical_gain = 0.0
        self._updated = clock()
        self._lock = threading.Lock()

    @property
    def total_share(self) -> float:
        return sum(arm.share for arm in self._arms)

    def turn(self) -> bool:
        """Give one turn on this thread to the improver that is due. False if none has anything to do."""
        pool, run = self._pool, self._pool.run
        length = min(_TURN, 0.002 + run.elapsed() / 8)
        with self._lock:
            if (arm := self._next()) is None:
                return False
            improver, rng = arm.idle.pop() if arm.idle else None, self._rng.spawn(1)[0]
            arm.busy += 1
            advance = length / self._weight(arm)
            self._now = max(self._now, arm.due)
            arm.due = self._now + advance
        began = clock()
        try:
            improver = improver or arm.builder(pool, rng)
            if improver is not None and arm.eldest is None:
                # Its first real turn waits as if it had had one: on a large problem setting up takes long.
                arm.eldest, arm.share = improver, improver.share
                arm.due, advance = arm.due - advance, length / (arm.share or 1.0)
                arm.due += advance * (2 + _SETUP * pool.problem.num_nonzeros / length)
            elif improver is not None and not run.stopped:
                improver.improve(min(clock() + length, run.deadline))
        finally:
            with self._lock:
                arm.busy -= 1
                if improver is None:
                    arm.share = 0.0
                else:
                    arm.idle.append(improver)
                    arm.due += advance * ((clock() - began) / length - 1)
                    self._credit(arm, clock() - began, pool.take_gain(improver.name))
        return True

    def close(self) -> None:
        for arm in self._arms:
            for improver in arm.idle:
                getattr(improver, "close", lambda: None)()

    def _next(self) -> Arm | None:
        for arm in self._arms:
            if arm.idle:
                arm.idle.sort(key=lambda improver: (improver.share > 0, improver is arm.eldest))
                arm.share = arm.idle[-1].share
        ready = [arm for arm in self._arms if arm.share > 0 and not (arm.alone and arm.busy)]
        return min(ready, key=lambda arm: arm.due, default=None)

    def _weight(self, arm: Arm) -> float:
        def rate(of: Arm) -> float:
            return of.gain / (of.seconds + _TURN)

        # The added term lets the boost fade when nobody has gained for a while.
        best = max(map(rate, self._arms)) + 0.3 / max(self._pool.run.elapsed(), 1e-3)
        return arm.share + _BOOST * max(arm.share, 1.0) * rate(arm) / best

    def _credit(self, arm: Arm, seconds: float, gain: float) -> None:
        now = clock()
        fading = 0.5 ** ((now - self._updated) / (_MEMORY * self._pool.run.elapsed()))
        self._updated = now
        for other in self._arms:
            other.gain, other.seconds = other.gain * fading, other.seconds * fading
        arm.seconds += seconds
        if gain > 0:
            # Gains shrink as a solve goes on, so each is measured against the latest ones.
            gain = gain if math.isfinite(gain) else self._typical_gain
            self._typical_gain = math.sqrt(self._typical_gain * gain) or gain
            arm.gain += float(np.clip(gain / self._typical_gain, 0.2, 2.0)) if gain else 1.0
