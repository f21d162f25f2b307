"""Small instances of every model, and ways to run other processes."""

import json
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(sys.executable).with_name("spectraprox")


def symmetric(n, seed=0, imaginary=False):
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((n, n))
    if imaginary:
        matrix = matrix + 1j * random.standard_normal((n, n))
    return (matrix + matrix.conj().T) / 2


def spiked(n, size=5, seed=0):
    """A covariance whose first `size` variables move together."""
    spike = (np.arange(n) < size).astype(float)
    return np.outer(spike, spike) + 0.05 * symmetric(n, seed) + np.eye(n)


def adjacency(n, seed=0):
    upper = np.triu(np.random.default_rng(seed).integers(0, 3, (n, n)), 1)
    return (upper + upper.T).astype(float)


def corrupted(rows, columns, rank=2, share=0.05, seed=0):
    """A table of low rank, and a copy with gross errors."""
    random = np.random.default_rng(seed)
    clean = random.standard_normal((rows, rank)) @ random.standard_normal((rank, columns))
    errors = random.choice([0, 10, -10], clean.shape, p=[1 - share, share / 2, share / 2])
    return clean, clean + errors


def command(*arguments, expect=0):
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False
    )
    assert done.returncode == expect, done.stderr
    return done.stdout


def flags(options):
    words = []
    for name, value in options.items():
        words.append("--" + name.rstrip("_").replace("_", "-"))
        words += [] if value is True else [value]
    return words


def in_new_process(code, *arguments):
    """Runs Python code, and returns the JSON that it prints. The timeout catches a hang."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
