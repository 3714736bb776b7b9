#!/bin/bash
# An HTCondor array, then its merge on this machine: htcondor.sh CARD EVENTS SHARDS OUTPUT [options for condor_submit]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
source "$here/prepare.sh"

rm -f condor.log
condor_submit "here=$here" "suffix=$suffix" "shards=$shards" "$@" "$here/htcondor.sub"
condor_wait condor.log
exec "$here/merge.sh" "$suffix" "$shards" "$output"
