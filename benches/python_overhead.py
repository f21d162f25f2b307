"""Times solves at n = 1000 from Python and from Rust, in turn, from an array to the result.

Usage, in a checkout and with the package and SciPy installed: python benches/python_overhead.py
"""

import json
import math
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# Idle BLAS threads spin for a while, which would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.sparse as sp

import spectraprox

N = 1000
# Each case runs for about this many seconds on each side, and at least five times.
SECONDS = 2.0


def cases() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    random = np.random.default_rng(1)
    spike, noise = np.maximum(1 - np.arange(N) / 100, 0), random.standard_normal((N, N))
    matrix = np.outer(spike, spike) + 0.03 * (noise + noise.T)
    yield "sparse-pca", matrix, {"lambda": 0.2}
    yield "sparse-pca", matrix, {"lambda": 0.2, "screen": False}
    samples = 2 * np.outer(random.standard_normal(200), spike) + noise[:200]
    yield "sparse-pca", samples, {"samples": True, "nonzeros": 20}
    yield "sparse-low-rank", matrix, {"lambda": 0.1, "trace": 20}
    yield "maxcut", sp.coo_array(np.triu(noise > 2.3, 1).astype(float)), {"tol": 1e-4}


def build_peer() -> str:
    command = ["cargo", "bench", "--locked", "--no-run", "--bench", "python_peer"]
    lines = subprocess.check_output([*command, "--message-format=json"], cwd=Path(__file__).parent)
    built = [json.loads(line) for line in lines.splitlines()]
    return str(
        next(
            own["executable"] for own in built if own.get("target", {}).get("name") == "python_peer"
        )
    )


def cpu_seconds(process: int) -> float:
    return int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e9


def compare(
    peer: "subprocess.Popen[str]", path: Path, case: tuple[str, Any, dict[str, Any]]
) -> str:
    """A row of the table: the median seconds of each side, by the clock and of the CPU."""
    assert peer.stdin and peer.stdout
    model, data, options = case
    np.save(path, np.column_stack([*data.coords, data.data]) if sp.issparse(data) else data)
    words = [f"{name}={value}".lower() for name, value in options.items()]
    runs: list[tuple[float, float, float, float]] = []
    while len(runs) <= 5 or sum(run[0] for run in runs) < SECONDS:
        before = cpu_seconds(peer.pid)
        print(model, path, *words, sep="\t", file=peer.stdin, flush=True)
        objective, rust = map(float, peer.stdout.readline().split())
        began, began_cpu = time.perf_counter(), time.process_time()
        found = spectraprox.solve(model, data, **options).objective
        python, python_cpu = time.perf_counter() - began, time.process_time() - began_cpu
        assert math.isclose(found, objective, rel_tol=1e-4), (found, objective)
        runs.append((rust, python, cpu_seconds(peer.pid) - before, python_cpu))
    # The first run reads the file, and warms both sides.
    rust, python, rust_cpu, python_cpu = map(statistics.median, zip(*runs[1:], strict=True))
    return (
        f"| {model} {' '.join(words)} | {1e3 * rust:.1f} | {1e3 * python:.1f} "
        f"| {python / rust:.3f} | {python_cpu / rust_cpu:.3f} |"
    )


def main() -> None:
    command, pipe = [build_peer(), "--serve"], subprocess.PIPE
    print("| problem | Rust, ms | Python, ms | ratio | ratio of CPU time |\n|---|---|---|---|---|")
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as peer,
        tempfile.TemporaryDirectory() as folder,
    ):
        for index, case in enumerate(cases()):
            print(compare(peer, Path(folder) / f"{index}.npy", case), flush=True)


if __name__ == "__main__":
    main()
