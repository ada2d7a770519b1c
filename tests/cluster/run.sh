#!/bin/bash
# Shards under a real Slurm and a real Open MPI, on loopback. Merged, they must equal one run.
# Needs root, and the release build with tests. Starts its own daemons and stops them again.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
# shellcheck source=packaging/need.sh
source "$root/packaging/need.sh"
need munge openmpi-bin slurm-client slurmctld slurmd
export PATH=$root/build/release:$PATH:/usr/sbin

work=$(mktemp -d)
# shellcheck disable=SC2046  # one word for each daemon
trap 'kill $(jobs -p) 2> /dev/null; wait; rm -r "$work"' EXIT
chmod 755 "$work"
cd "$work"
mkdir control spool array steps ranks

start_slurm() {
  export SLURM_CONF=$work/slurm.conf
  cat > "$SLURM_CONF" << EOF
ClusterName=talus
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SchedulerParameters=batch_sched_delay=0,sched_interval=1
StateSaveLocation=$work/control
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=3
PartitionName=all Nodes=ALL Default=YES State=UP
EOF
  mungekey --create --keyfile=munge.key
  munged --foreground --force --key-file=munge.key --socket="$work/munge.socket" \
    --pid-file=munge.pid --seed-file=munge.seed 2> munge.log &
  timeout 10 sh -c 'until [ -S munge.socket ]; do sleep 0.1; done'
  slurmctld -D 2> slurmctld.log &
  slurmd -D 2> slurmd.log &
  timeout 60 sh -c 'until sinfo --noheader 2> /dev/null | grep -q idle; do sleep 0.5; done' ||
    { tail ./*.log; exit 1; }
}

# Some files are damaged, so every verdict is 1.
finds_damage() {
  local code=0
  "$@" || code=$?
  ((code == 1))
}

records() { finds_damage talus "$@" --json | grep '^{"path"' | sort; }

# expect_same NAME EXPECTED REPORT...
expect_same() {
  records merge "${@:3}" > merged
  diff "$2" merged
  echo "$1: $(($# - 2)) shards, $(wc -l < merged) records, equal to a single run"
}

talus-corpus store --format jtf --size 17 --count 2500 --damage 50
records verify store > plain
records verify store --baseline single.db > swept
start_slurm

finds_damage timeout 300 sbatch --quiet --wait "$root/examples/sweep.sbatch" store array
expect_same sbatch swept array/shard-*.jsonl

finds_damage timeout 120 srun --ntasks=3 talus verify store --shard auto \
  --report 'steps/{shard}.jsonl' &> srun.log
expect_same srun plain steps/*.jsonl

# Left to itself, mpirun would kill the other ranks as soon as one exits with 1.
timeout 120 mpirun --allow-run-as-root --oversubscribe -n 3 \
  --mca oob_tcp_if_include lo --mca orte_abort_on_non_zero_status 0 \
  talus verify store --shard auto --report 'ranks/{shard}.jsonl' &> mpirun.log || true
expect_same mpirun plain ranks/*.jsonl
