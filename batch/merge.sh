#!/bin/bash
# The last job, in the shards' folder: merge.sh SUFFIX SHARDS OUTPUT
set -eu
exec bsmgen merge ./*-of-"$2.$1" --output "$3"
