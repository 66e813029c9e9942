#!/bin/sh
# Stops with a one-line remedy if the install would fail. Usage: check_prerequisites.sh PYTHON
python=$1

fail() {
  echo "error: $1" >&2
  exit 1
}

"$python" -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null ||
  fail "$python is not Python 3.10 to 3.13: install one and run, say, 'make PYTHON=python3.12'"
"$python" -c 'import ensurepip' 2>/dev/null ||
  fail "$python cannot create environments: run 'sudo apt install python3-venv'"

# Only the ROS interfaces need a compiler, and they are built where the ROS wheels exist.
[ "$(uname -sm)" = "Linux x86_64" ] && [ -z "$POMDP_PLANNER_NO_ROS" ] || exit 0
compiler=${CXX:-c++}
command -v "${compiler%% *}" >/dev/null ||
  fail "no C++ compiler for the ROS interfaces: run 'sudo apt install build-essential'"
[ -f "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
  fail "no Python headers for the ROS interfaces: run 'sudo apt install python3-dev'"
