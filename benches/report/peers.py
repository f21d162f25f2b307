"""Against SCS and Clarabel, on one thread each."""

import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import plots
from harness import ONE_THREAD, Cell, Report, generate, optimum, publish, show

CAP = 60.0

INSTANCES = {
    "sparse-pca": ["--noise", "normal", "--snr", "1"],
    "sparse-low-rank": ["--true-rank", "5"],
    "robust-pca": ["--true-rank", "5"],
    "phase-sync": [],
    "constrained": [],
}


@dataclass
class Outcome:
    """A peer's time, and how far its objective is from our bound."""

    seconds: float
    error: float

    def cells(self, ours: float) -> list[Cell]:
        mark = "≥ " if self.seconds >= CAP else ""
        error = "no answer" if math.isnan(self.error) else f"{self.error:.0e}"
        return [mark + show(self.seconds), error, mark + show(self.seconds / ours)]


def conic(folder: Path, solver: str, ours: Report) -> Outcome:
    command = [sys.executable, str(Path(__file__).with_name("conic.py")), str(folder), solver]
    with subprocess.Popen(
        [*command, str(CAP)], env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, text=True
    ) as peer:
        assert peer.stdout is not None
        peer.stdout.readline()
        try:
            # Neither peer looks at its own limit while it factorises.
            peer.wait(timeout=1.25 * CAP)
        except subprocess.TimeoutExpired:
            peer.kill()
            return Outcome(CAP, math.nan)
        answer = json.loads(peer.stdout.read().splitlines()[-1])
    error = (answer["objective"] - ours["bound"]) / abs(ours["bound"])
    if error < -1e-12:
        raise RuntimeError(f"{solver} found a point below our bound in {folder}")
    return Outcome(min(answer["seconds"], CAP), error)


def paper_models(scratch: Path) -> None:
    rows: list[list[Cell]] = []
    labels: list[str] = []
    seconds: dict[str, list[float]] = {"spectraprox": [], "SCS": [], "Clarabel": []}
    for n in (100, 400):
        for model, variant in INSTANCES.items():
            folder = scratch / f"{model}-{n}"
            ours = optimum(*generate(folder, model, n, *variant)["solve_arguments"], cwd=folder)
            scs = conic(folder, "SCS", ours)
            # At n = 400 Clarabel's dense block of order n²/2 alone would take over 50 GB.
            clarabel = conic(folder, "CLARABEL", ours) if n == 100 else None
            others = clarabel.cells(ours["seconds"]) if clarabel else ["not run", "", ""]
            rows.append([model, n, ours["seconds"], *scs.cells(ours["seconds"]), *others])
            labels.append(f"{model}, n = {n}")
            seconds["spectraprox"].append(ours["seconds"])
            seconds["SCS"].append(scs.seconds)
            seconds["Clarabel"].append(clarabel.seconds if clarabel else math.nan)
            print(rows[-1], flush=True)
        means: list[Cell] = []
        for peer in ("SCS", "Clarabel"):
            theirs = seconds[peer][-5:]
            ratio = geometric_mean(theirs) / geometric_mean(seconds["spectraprox"][-5:])
            mark = "≥ " if max(theirs) >= CAP else ""
            means += ["", "", "" if math.isnan(ratio) else mark + show(ratio)]
        rows.append(["**geometric mean**", n, "", *means])
    header = ["model", "n", "ours (s)", "SCS (s)", "its error", "ratio"]
    publish("peers", [*header, "Clarabel (s)", "its error", "ratio"], rows)
    plots.times("peers", labels, seconds)
