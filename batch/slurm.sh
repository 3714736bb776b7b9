#!/bin/bash
# A Slurm array and its merge: slurm.sh CARD EVENTS SHARDS OUTPUT [options for sbatch]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
source "$here/prepare.sh"

options=(--parsable --job-name=bsmgen --mem=2G --requeue --open-mode=append "$@")
array=$(sbatch "${options[@]}" --array="1-$shards" --output=%a.log "$here/shard.sh" "$suffix" "$shards")
array=${array%%;*}
merge=$(sbatch "${options[@]}" --dependency="afterok:$array" --kill-on-invalid-dep=yes --output=merge.log \
    "$here/merge.sh" "$suffix" "$shards" "$output")
echo "array $array, merge ${merge%%;*}; the logs are in $PWD"
