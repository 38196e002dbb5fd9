#!/usr/bin/env bash
# The tests, in the project's own environment. Arguments go to pytest.
set -euo pipefail
extras='[dev]'
source "$(dirname "$0")/environment.sh"
cd "$root"
exec "$python" -m pytest -q -rs --numprocesses auto --maxprocesses 4 --dist worksteal "$@"
