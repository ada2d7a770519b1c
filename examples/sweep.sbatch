#!/bin/bash
# Sweeps a store with a Slurm array, each task with a baseline of its own:
#   sbatch --wait sweep.sbatch STORE STATE; talus merge STATE/shard-*.jsonl
# Keep the number of tasks from night to night: it decides which baseline knows a file.
#SBATCH --job-name=talus-sweep
#SBATCH --array=0-2
#SBATCH --time=8:00:00
set -eu
store=$1
state=$2

# If this task dies, last night's report must not stand in for it.
rm -f "$state/shard-$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN)).jsonl"
exec talus verify "$store" --shard auto \
  --baseline "$state/shard-{shard}.db" --report "$state/shard-{shard}.jsonl"
