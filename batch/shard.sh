#!/bin/bash
# One job of the array, in the shards' folder: shard.sh SUFFIX SHARDS [INDEX]
set -eu
index=${3:-$SLURM_ARRAY_TASK_ID}
# With exec, the batch system's SIGTERM reaches bsmgen, which notes how far it came.
exec bsmgen run run.npz --shard "$index/$2" --output "$index-of-$2.$1" --resume
