"""Sparse PCA of gene tables: against release 1, one Gram product, and scikit-learn."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dsyrk
from sklearn.decomposition import SparsePCA
from threadpoolctl import threadpool_limits

from harness import PROGRAM, Cell, Report, data_folder, optimum, publish

Samples = NDArray[np.float64]

FILES = {"colon": "colon.csv", "ALL": "all-genes.csv.gz"}
LAMBDAS = {"colon": (0.91, 0.86, 0.79, 0.66), "ALL": (0.85, 0.81, 0.73, 0.67)}
ALPHAS = {"colon": (6.0, 6.8, 7.2), "ALL": (9.0, 9.6, 10.0)}
CAP_SECONDS = 60
# The most variables whose Gram matrix is timed whole.
LARGEST_GRAM = 12625


def load(name: str) -> Samples:
    path = data_folder() / FILES[name]
    if name == "colon":
        samples = np.loadtxt(path, delimiter=",")
    else:
        samples = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 12626))
    standardised: Samples = (samples - samples.mean(axis=0)) / samples.std(axis=0, ddof=1)
    return standardised


def median_seconds(call: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def gram_seconds(samples: Samples) -> float:
    """Into an array that is in memory already. A larger product is scaled by its work."""
    part = np.asfortranarray(samples[:, :LARGEST_GRAM])
    gram = np.ones((part.shape[1],) * 2, order="F")
    seconds = median_seconds(lambda: dsyrk(1.0, part, c=gram, trans=1, overwrite_c=1))
    return float(seconds * (samples.shape[1] / part.shape[1]) ** 2)


def timed(program: str, posed: list[str]) -> tuple[float, Report]:
    """The seconds of the whole process, and its report."""
    limits = ["--threads", "1", "--time-limit", str(CAP_SECONDS), "--json"]
    began = time.perf_counter()
    done = subprocess.run([program, "solve", *posed, *limits], capture_output=True, check=False)
    seconds = time.perf_counter() - began
    if done.returncode not in (0, 3):
        raise RuntimeError(done.stderr.decode())
    return seconds, json.loads(done.stdout)


def against_release_1(scratch: Path) -> None:
    """Times whole processes, as release 1's own figure leaves out its Gram product.

    Both read the samples from an .npy file, so that parsing text is in neither time.
    """
    rows: list[list[Cell]] = []
    ratios = []
    for name, lambdas in LAMBDAS.items():
        path = scratch / f"{name}.npy"
        np.save(path, load(name))
        for weight in lambdas:
            posed = ["sparse-pca", str(path), "--standardize", "--lambda", str(weight)]
            runs = sorted((timed(PROGRAM, posed) for _ in range(3)), key=lambda run: run[0])
            seconds, ours = runs[1]
            if ours["status"] != "optimal":
                raise RuntimeError(f"{posed} ended as {ours['status']}")
            earlier_seconds, earlier = timed(os.environ["SPECTRAPROX_RELEASE_1"], posed)
            mark = "" if earlier["status"] == "optimal" else "≥ "
            ratios.append(earlier_seconds / seconds)
            sizes = [ours["answer"]["nonzeros"], ours["working_set"] or "all"]
            times = [f"{mark}{value:.3g}" for value in (earlier_seconds, ratios[-1])]
            rows.append([name, weight, *sizes, seconds, *times])
    rows.append(["**geometric mean**", *[""] * 5, statistics.geometric_mean(ratios)])
    header = ["data", "λ", "variables", "working set", "ours (s)", "release 1 (s)", "ratio"]
    publish("genes", header, rows)


def generated(n: int) -> Samples:
    """Noise, in which twenty groups of 42 to 80 variables each share a signal."""
    generator = np.random.default_rng(1)
    samples = generator.normal(size=(200, n))
    for group in range(20):
        size = 80 - 2 * group
        signal = generator.normal(size=(200, 1)) * generator.uniform(0.5, 2, size)
        samples[:, 1000 * group : 1000 * group + size] += signal
    return samples


def best_fifty(scratch: Path) -> None:
    rows: list[list[Cell]] = []
    for n in (None, 25000, 50000, 100000):
        samples = load("ALL") if n is None else generated(n)
        path = data_folder() / FILES["ALL"] if n is None else scratch / "samples.npy"
        if n is not None:
            np.save(path, samples)
        ours = optimum("sparse-pca", path, "--standardize", "--nonzeros", 50, repeats=1 if n else 3)
        gram, refit = gram_seconds(samples), ours["answer"]["components"][0]["refit"]
        figures = [ours["seconds"], gram, ours["seconds"] / gram, ours["bytes"] / 1e6]
        name = "generated" if n else "ALL"
        rows.append([name, ours["n"], *figures, refit["variance"], refit["variance_bound"]])
    header = ["data", "n", "ours (s)", "`dsyrk` (s)", "ratio", "peak MB", "variance", "bound"]
    publish("genes-fifty", header, rows)


def against_scikit_learn() -> None:
    rows: list[list[Cell]] = []
    for name, alphas in ALPHAS.items():
        samples = load(name)
        for alpha in alphas:
            peer = SparsePCA(n_components=1, alpha=alpha, random_state=0)
            seconds = median_seconds(partial(peer.fit, samples))
            chosen = np.flatnonzero(peer.components_[0])
            variance = float(np.linalg.norm(samples[:, chosen], 2) ** 2 / (len(samples) - 1))
            path = data_folder() / FILES[name]
            ours = optimum(
                "sparse-pca", path, "--standardize", "--nonzeros", len(chosen), repeats=3
            )
            refit = ours["answer"]["components"][0]["refit"]
            variances = [refit["variance"], variance, refit["variance_bound"]]
            rows.append([name, alpha, len(chosen), ours["seconds"], seconds, *variances])
    header = ["data", "its α", "variables", "ours (s)", "scikit-learn (s)"]
    publish("genes-peer", [*header, "our variance", "its variance", "bound"], rows)


def run(scratch: Path) -> None:
    with threadpool_limits(1):
        against_scikit_learn()
        best_fifty(scratch)
        against_release_1(scratch)
