#!/usr/bin/env bash
# One allocation runs the scheduler, a worker for each task, and the client, over TLS with a throwaway key.
# Submit from the project's root, on a shared file system, with wismc on the PATH:
#
#   sbatch --ntasks 64 cluster/slurm.sbatch --job jobs/batch.toml
#
# Arguments go to 'wismc calibrate'. A job that is requeued, or submitted again, resumes.
# The scheduler listens on the address that Slurm has for its node. Set WISMC_SCHEDULER_HOST to choose another.
#SBATCH --job-name=wismc
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

private=$(mktemp -d "$PWD/.wismc-XXXXXX")
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$private"' EXIT
cluster/make-certificates "$private"
export OPENBLAS_NUM_THREADS=1 DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
export MALLOC_TRIM_THRESHOLD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432
keys=(--tls-cert "$private/cert.pem" --tls-key "$private/key.pem")
node=(--tls-ca-file "$private/ca.pem" "${keys[@]}" --no-dashboard --dashboard-address 127.0.0.1:0)

# A node's name in Slurm need not be a name that resolves.
host=${WISMC_SCHEDULER_HOST:-$(scontrol show node "$SLURMD_NODENAME" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p' || true)}
[ -n "$host" ] || { echo "Slurm gives no address for $SLURMD_NODENAME. Set WISMC_SCHEDULER_HOST." >&2; exit 1; }

dask scheduler --protocol tls --host "$host" --port 0 --scheduler-file "$private/scheduler.json" "${node[@]}" &
for _ in $(seq 120); do [ -s "$private/scheduler.json" ] || sleep 0.5; done
[ -s "$private/scheduler.json" ] || { echo "No scheduler started on $host. Set WISMC_SCHEDULER_HOST." >&2; exit 1; }
address=$(grep -o -m 1 'tls://[^"]*' "$private/scheduler.json")

srun dask worker "$address" --nthreads 1 --memory-limit 0 "${node[@]}" &
wismc calibrate --scheduler "$address" --tls-ca "$private/ca.pem" "${keys[@]}" "$@"
