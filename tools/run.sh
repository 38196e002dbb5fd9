#!/usr/bin/env bash
# `python -m sim` in the project's own environment. With no arguments it runs the Tokyo pass.
set -euo pipefail
extras=
source "$(dirname "$0")/environment.sh"
[ $# -gt 0 ] || set -- "$root/scenarios/tokyo_pass.toml"
exec "$python" -m sim "$@"
