"""The paper's models at n = 2000, against release 1."""

import os
import statistics
from pathlib import Path

from harness import PROGRAM, Cell, generate, in_turns, publish, solve

N = 2000
TURNS = 5

# The first variant of each model in the paper, and then a harder one where it has any.
GROUPS: dict[str, list[tuple[str, list[str]]]] = {
    "first variants": [
        ("sparse-pca", []),
        ("sparse-low-rank", []),
        ("robust-pca", []),
        ("phase-sync", []),
        ("constrained", []),
    ],
    "harder variants": [
        ("sparse-pca", ["--noise", "normal", "--snr", "1"]),
        ("sparse-pca", ["--noise", "normal", "--snr", "0.05"]),
        ("sparse-low-rank", ["--true-rank", "5"]),
        ("robust-pca", ["--true-rank", "5"]),
    ],
}


def compare(folder: Path, model: str, variant: list[str]) -> list[float]:
    posed = generate(folder, model, N, *variant)["solve_arguments"]
    programs = (os.environ["SPECTRAPROX_RELEASE_1"], PROGRAM)
    turns = in_turns(TURNS, programs, lambda own: solve(*posed, cwd=folder, program=own))
    return [turns.second["seconds"], turns.first["seconds"], turns.ratio]


def run(scratch: Path) -> None:
    rows: list[list[Cell]] = []
    for group, cases in GROUPS.items():
        ratios = []
        for model, variant in cases:
            figures = compare(scratch / "instance", model, variant)
            rows.append([model, f"`{' '.join(variant)}`" if variant else "", *figures])
            ratios.append(figures[-1])
        rows.append(["**geometric mean**", group, "", "", statistics.geometric_mean(ratios)])
    publish("release-1", ["model", "variant", "now (s)", "release 1 (s)", "ratio"], rows)
