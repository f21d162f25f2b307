#!/usr/bin/env bash
# One long solve. Requeued or submitted again, it goes on from its checkpoint.
# Usage: sbatch solve.sbatch DIR MODEL INPUT [OPTION...]
#SBATCH --job-name=solve
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@300
#SBATCH --requeue
#SBATCH --output=solve-%j.log
#SBATCH --open-mode=append
set -euo pipefail

out=${1%/}
shift
# The checkpoint lies beside DIR, and its folder must exist.
mkdir -p "$(dirname "$out")"

# The signal goes to this shell alone, five minutes before the limit, so the solver takes its place.
exec spectraprox solve "$@" --out "$out" --log \
  --checkpoint "$out.checkpoint" --resume "$out.checkpoint"
