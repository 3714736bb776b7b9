# Read by slurm.sh and htcondor.sh: takes their first four arguments, integrates once, and enters the shards' folder.
if [ $# -lt 4 ]; then
    echo "usage: $0 CARD EVENTS SHARDS OUTPUT [options for the batch system]" >&2
    exit 2
fi
card=$1 events=$2 shards=$3 output=$4
shift 4
refuse() { echo "error: $1" >&2; exit 2; }

[[ $shards =~ ^[1-9][0-9]*$ ]] || refuse "SHARDS must be a whole number from 1, not '$shards'"
[[ $output =~ \.((hepmc[23]?|lhe)(\.gz|\.zst)?|parquet)$ ]] ||
    refuse "$output: must end in .hepmc or .lhe, optionally .gz or .zst, or in .parquet"
suffix=${BASH_REMATCH[1]}
[[ $output = /* ]] || output=$PWD/$output
[ ! -e "$output" ] || refuse "$output: exists"

# The same card gives the same prepared run, so a second submission takes up the shards of the first.
mkdir -p "$output.shards"
bsmgen prepare --set "events=$events" --output "$output.shards/run.npz" --force -- "$card" ||
    { status=$?; rmdir "$output.shards" 2> /dev/null || true; exit $status; }
cd "$output.shards"
