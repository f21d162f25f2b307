"""Measures one section of bench-results. `scripts/bench-results` installs what it needs."""

import json
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import angles
import binding
import earlier
import genes
import headline
import maxcut
import micro
import peers
import scale
import sdplib
import threads
import video
import warm
from harness import PROGRAM, TARGET, fill, output

SECTIONS = {
    "peers": peers.paper_models,
    "sdplib": sdplib.run,
    "scale": scale.run,
    "maxcut": maxcut.scaling,
    "torus": maxcut.torus,
    "genes": genes.run,
    "video": video.run,
    "angles": angles.run,
    "release-1": earlier.run,
    "threads": threads.run,
    "warm": warm.run,
    "micro": micro.run,
    "python": binding.run,
    "headline": headline.run,
}


def describe_machine() -> None:
    machine = json.loads(output(PROGRAM, "info", "--json"))
    names = ("CVXPY", "SCS", "Clarabel", "scikit-learn", "pyrpca", "GTSAM")
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    csdp = output("dpkg-query", "-W", "-f=${Version}", "coinor-csdp")
    lines = [
        f"- Processor: {machine['cpu']}, {machine['threads']} cores, {machine['simd']}",
        f"- BLAS: {machine['blas']}",
        f"- Peers: {packages}, CSDP {csdp}",
    ]
    fill("machine", "\n".join(lines))


if len(sys.argv) != 2 or sys.argv[1] not in SECTIONS:
    raise SystemExit(f"usage: python benches/report {'|'.join(SECTIONS)}")
describe_machine()
with tempfile.TemporaryDirectory(dir=TARGET) as scratch:
    SECTIONS[sys.argv[1]](Path(scratch))
