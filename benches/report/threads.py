"""Large solves of each kind, on one thread and on two."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from genes import generated
from harness import Cell, data_folder, generate, in_turns, publish, solve

DENSE_ORDER, GENES = 4000, 50000
TURNS = 5
DENSE_MODELS = ("sparse-pca", "sparse-low-rank", "robust-pca", "phase-sync", "constrained")

# A kind, a description, and the arguments of `solve`.
Case = tuple[str, str, list[object]]


def cases(folder: Path) -> Iterator[Case]:
    for model in DENSE_MODELS:
        posed = generate(folder, model, DENSE_ORDER)["solve_arguments"]
        yield "dense", f"{model}, n = {DENSE_ORDER}", posed

    fifty = ["--standardize", "--nonzeros", 50]
    genes = data_folder() / "all-genes.csv.gz"
    yield "genes", "the best 50 of ALL's 12625", ["sparse-pca", genes, *fifty]
    np.save(folder / "samples.npy", generated(GENES))
    yield "genes", f"the best 50 of {GENES}, generated", ["sparse-pca", "samples.npy", *fifty]

    video = ["pcp", data_folder() / "street-video.npy", "--tol", 1e-4]
    yield "video", "the street, default λ", video
    yield "video", "the street, 0.3 times that λ", [*video, "--lambda", 0.3 / 19200**0.5]


def measure(folder: Path, case: Case) -> list[Cell]:
    kind, name, posed = case
    turns = in_turns(TURNS, (1, 2), lambda threads: solve(*posed, threads=threads, cwd=folder))
    seconds = [turns.first["seconds"], turns.second["seconds"]]
    return [kind, name, *seconds, turns.ratio, turns.spread, turns.second["bytes"] / 1e6]


def run(scratch: Path) -> None:
    folder = scratch / "instance"
    header = ["kind", "problem", "one thread (s)", "two threads (s)", "ratio"]
    rows = [measure(folder, case) for case in cases(folder)]
    publish("threads", [*header, "its range", "peak MB"], rows)
