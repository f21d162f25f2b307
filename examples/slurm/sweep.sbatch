#!/usr/bin/env bash
# One shard of a sweep for each task of a job array.
# Usage: sbatch sweep.sbatch PLAN DIR
# `submit` also runs its collect job through this file, so that both share a partition and account.
#SBATCH --job-name=sweep
#SBATCH --array=0-3
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --output=sweep-%A_%a.log
set -euo pipefail

if [[ ${3:-} == collect ]]; then
  exec spectraprox collect "$2"
fi

# The size of --array above. SLURM_ARRAY_TASK_COUNT would shrink when one task is resubmitted, and
# that task would then run other points.
shards=4

exec spectraprox sweep "$1" --out "$2" --shard "$SLURM_ARRAY_TASK_ID/$shards"
