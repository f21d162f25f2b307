"""Warm starts against cold ones, after a small and a large change of the problem."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from harness import Cell, data_folder, generate, in_turns, publish, solve
from scale import random_pairs, write_coordinates

N = 1000
TURNS = 5

# A description, and the arguments of `solve` for the earlier problem and for the new one.
Case = tuple[str, str, Sequence[object], Sequence[object]]


def other_lambdas(name: str, posed: list[object], weight: float, far: float) -> Iterator[Case]:
    for factor in (1.05, far):
        earlier = [*posed, "--lambda", factor * weight]
        yield name, f"{factor} times λ", earlier, [*posed, "--lambda", weight]


def cases(folder: Path) -> Iterator[Case]:
    for model, variant in (
        ("sparse-pca", ["--noise", "normal", "--snr", "0.05"]),
        ("sparse-low-rank", ["--true-rank", "5"]),
        ("phase-sync", []),
        ("constrained", []),
    ):
        instance = generate(folder, model, N, *variant)
        posed = instance["solve_arguments"]
        at = posed.index("--lambda")
        yield from other_lambdas(model, posed[:at] + posed[at + 2 :], instance["lambda"], 4)

    genes = ["sparse-pca", data_folder() / "all-genes.csv.gz", "--standardize", "--compact"]
    yield from other_lambdas("ALL's genes", genes, 0.73, 1.2)
    video = ["pcp", data_folder() / "street-video.npy", "--tol", 1e-4]
    yield from other_lambdas("the street video", video, 0.3 / 19200**0.5, 0.3)

    n, generator = 5000, np.random.default_rng(1)
    pairs = random_pairs(n, 3 * n)
    write_coordinates(folder / "graph.mtx", n, *pairs, np.ones(len(pairs[0])))
    for share in (0.01, 0.5):
        weights = np.where(generator.random(len(pairs[0])) < share, -1.0, 1.0)
        write_coordinates(folder / "earlier.mtx", n, *pairs, weights)
        earlier, new = (["maxcut", name, "--tol", 1e-4] for name in ("earlier.mtx", "graph.mtx"))
        yield f"MaxCut, {n} nodes", f"{share:.0%} of the edges negated", earlier, new


def measure(folder: Path, case: Case) -> list[Cell]:
    name, change, earlier, posed = case
    solve(*earlier, "--out", "start", cwd=folder)
    starts: tuple[list[str], ...] = ([], ["--warm-start", "start"])
    turns = in_turns(TURNS, starts, lambda start: solve(*posed, *start, cwd=folder))
    reports = (turns.first, turns.second)
    figures = [report[key] for key in ("iterations", "seconds") for report in reports]
    return [name, change, *figures, turns.ratio]


def run(scratch: Path) -> None:
    folder = scratch / "instance"
    header = ["problem", "start solved at", "cold iterations", "warm", "cold (s)", "warm (s)"]
    publish("warm", [*header, "ratio"], [measure(folder, case) for case in cases(folder)])
