"""Against SCS, Clarabel and CSDP, on one thread each."""

import json
import math
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import plots
from harness import ONE_THREAD, Cell, Report, data_folder, generate, optimum, publish, show

CAP = 60.0

INSTANCES = {
    "sparse-pca": ["--noise", "normal", "--snr", "1"],
    "sparse-low-rank": ["--true-rank", "5"],
    "robust-pca": ["--true-rank", "5"],
    "phase-sync": [],
    "constrained": [],
}

SDPLIB = ["mcp500-2", "maxG11", "theta4", "maxG51", "maxG32", "mcp100", "theta1", "theta2"]
SDPLIB += ["gpp100", "gpp250-2", "qap5"]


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


def csdp(problem: Path, scratch: Path, ours: Report) -> Outcome:
    (scratch / "param.csdp").write_text("axtol=1e-5\natytol=1e-5\nobjtol=1e-5\n")
    solution, environment = scratch / "solution", os.environ | ONE_THREAD
    solution.unlink(missing_ok=True)
    # The first run writes the answer; writing is no part of solving, so the second is timed.
    for extra in ([str(solution)], []):
        began = time.perf_counter()
        command = ["csdp", str(problem), *extra]
        done = subprocess.run(
            command, cwd=scratch, env=environment, capture_output=True, check=False
        )
        # 3 is a solution of reduced accuracy, which the error column would show.
        if done.returncode not in (0, 3):
            raise RuntimeError(f"CSDP ended with code {done.returncode} on {problem}")
    seconds = time.perf_counter() - began
    value = objective(problem, solution)
    return Outcome(min(seconds, CAP), abs(value - ours["bound"]) / abs(ours["bound"]))


def objective(problem: Path, solution: Path) -> float:
    """⟨F0, X⟩ from the two files: F0 is matrix 0 of one, and X is matrix 2 of the other."""

    def entries(path: Path, matrix: str) -> dict[tuple[str, str, str], float]:
        fields = (line.split() for line in path.read_text().splitlines())
        own = [words[1:] for words in fields if len(words) == 5 and words[0] == matrix]
        return {(b, min(i, j), max(i, j)): float(value) for b, i, j, value in own}

    x = entries(solution, "2")
    cost = entries(problem, "0").items()
    return sum(value * x.get(at, 0.0) * (1 if at[1] == at[2] else 2) for at, value in cost)


def sdplib(scratch: Path) -> None:
    rows: list[list[Cell]] = []
    seconds: dict[str, list[float]] = {"spectraprox": [], "CSDP": []}
    for name in SDPLIB:
        problem = data_folder() / "sdplib" / f"{name}.dat-s"
        ours = optimum("sdp", problem, "--tol", "1e-5", repeats=3)
        theirs = csdp(problem, scratch, ours)
        rows.append(
            [name, ours["n"], ours["rank"], ours["seconds"], *theirs.cells(ours["seconds"])]
        )
        seconds["spectraprox"].append(ours["seconds"])
        seconds["CSDP"].append(theirs.seconds)
        print(rows[-1], flush=True)
    publish("sdplib", ["problem", "n", "rank", "ours (s)", "CSDP (s)", "its error", "ratio"], rows)
    plots.times("sdplib", SDPLIB, seconds)
