"""What a newcomer waits for in a fresh clone."""

import os
import subprocess
import time
from pathlib import Path

from harness import ROOT, Cell, output, publish

COMMANDS = ("scripts/demo", "scripts/test", "cargo build --release --locked", "scripts/dist")


def run(scratch: Path) -> None:
    environment = {name: own for name, own in os.environ.items() if name != "CARGO_TARGET_DIR"}
    rows: list[list[Cell]] = []
    for number, command in enumerate(COMMANDS):
        clone = scratch / str(number)
        output("git", "clone", "--quiet", ROOT, clone)
        began, before = time.perf_counter(), os.times()
        subprocess.run(command.split(), cwd=clone, env=environment, check=True)
        seconds, after = time.perf_counter() - began, os.times()
        user = after.children_user - before.children_user
        system = after.children_system - before.children_system
        rows.append([f"`{command}`", round(seconds), round(user + system)])
    publish("first-minutes", ["command", "seconds", "CPU seconds"], rows)
