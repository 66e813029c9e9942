#!/bin/sh
# Installs the package as a user would, in a new environment outside the checkout, and runs the
# demo over ROS. Usage: check_install.sh PYTHON wheel|git. Both take the last commit, not edits.
set -eu
python=$1 source=$(cd "$(dirname "$0")/.." && pwd) scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"$python" -m venv environment
pip="environment/bin/pip --quiet --disable-pip-version-check"
if [ "$2" = wheel ]; then
    git clone --quiet "$source" clone
    $pip wheel --no-deps --wheel-dir wheels ./clone
    rm -rf clone
    $pip install "$(ls wheels/*.whl)[ros]"
else
    $pip install "pomdp-planner-ros[ros] @ git+file://localhost$source"
fi
environment/bin/pomdp-planner demo --json >report.json
cat report.json
grep -q '"ros": true' report.json || { echo "error: the demo did not run over ROS" >&2; exit 1; }
