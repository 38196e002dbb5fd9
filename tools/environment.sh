# Sourced by run.sh and test.sh. Sets $root and $python, after making .venv if it is missing or out of date.
# $extras names what to install beside the package, as in "[dev]".

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python=$root/.venv/bin/python
stamp=$root/.venv/installed$extras.toml

# The install leaves out bytecode, which is slow to make. Python then writes that of the few modules that are used.
unset PYTHONDONTWRITEBYTECODE

find_python() {
    for name in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    echo "error: beamhop needs Python 3.11 or later; install it, or name it in PYTHON" >&2
    return 1
}

if ! { cmp -s "$root/pyproject.toml" "$stamp" && "$python" -c '' 2>/dev/null; }; then
    echo "Installing beamhop and its libraries in $root/.venv (once, about a minute)" >&2
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        base=$(find_python)
        "$base" -m venv --clear "$root/.venv" || {
            echo "error: $base cannot make a virtual environment; on Debian, install python3-venv" >&2
            exit 1
        }
    fi
    # On an older macOS, pip would try to compile a library's newest version instead of taking an earlier wheel.
    "$python" -m pip install --quiet --disable-pip-version-check --prefer-binary --no-compile \
        --editable "$root$extras"
    cp "$root/pyproject.toml" "$stamp"
fi
