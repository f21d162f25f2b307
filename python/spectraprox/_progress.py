"""Waiting for the solver, so that Ctrl-C is heard and progress can be shown."""

import math
import sys
import threading
import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ._native import Watch

T = TypeVar("T")

# Seconds between looks at the solver.
_PERIOD = 0.1
# Seconds for which Ctrl-C waits. A solver that needs longer for its last bound ends on its own.
_GRACE = 0.5
_BAR_WIDTH = 24

# glibc keeps twice the largest block freed so far, up to 32 MB, and returns the rest of a thread's
# heap. Each short solve would then spend half its time in page faults. This block is never touched.
np.empty(31 << 20, np.uint8)


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. The figures are estimates, not proofs."""

    seconds: float
    iteration: int
    objective: float
    bound: float
    gap: float
    residual: float
    rank: int


class Bar:
    """One line on standard error, which fills as the error falls from 1 to `tol`."""

    def __init__(self, tol: float) -> None:
        self._digits = -math.log10(min(max(tol, 1e-16), 0.1))
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        error = max(progress.gap, progress.residual, 1e-16)
        share = min(-math.log10(error) / self._digits, 1.0) if error < 1 else 0.0
        line = (
            f"[{'#' * int(share * _BAR_WIDTH):<{_BAR_WIDTH}}] {progress.seconds:.1f} s  "
            f"iteration {progress.iteration}  gap {progress.gap:.1e}  rank {progress.rank}"
        )
        self._width = max(self._width, len(line))
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)


def wait_for(work: Callable[[Watch], T], show: Callable[[Progress], object] | None = None) -> T:
    """Runs `work` on a thread of its own, since Python hears signals only while it runs Python."""
    watch, began = Watch(), time.monotonic()
    outcome: futures.Future[T] = futures.Future()

    def run() -> None:
        try:
            outcome.set_result(work(watch))
        except BaseException as error:  # noqa: BLE001 - the caller's thread raises it
            outcome.set_exception(error)

    # The interpreter must wait for it, or BLAS would be unloaded under it.
    worker = threading.Thread(target=run, name="spectraprox", daemon=False)
    try:
        worker.start()
        while not futures.wait([outcome], _PERIOD).done:
            if show is not None and (latest := watch.latest()) is not None:
                show(Progress(time.monotonic() - began, *latest))
    finally:
        watch.stop()
        if worker.is_alive():
            worker.join(_GRACE)
    return outcome.result()
