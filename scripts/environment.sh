# Sourced by the other scripts. `use_environment [EXTRAS [FOLDER]]` goes to the repository's root and activates
# FOLDER or .venv, after installing the project in it if that has not been done for this pyproject.toml.

# Packages are installed uncompiled, so without this each process would compile all that it imports.
unset PYTHONDONTWRITEBYTECODE

use_environment() {
    cd "$(dirname "${BASH_SOURCE[0]}")/.."
    local extras="${1:-}" venv="${2:-.venv}" python="${PYTHON:-python3}"
    local stamp="$venv/installed-${extras:-base}"
    # An environment holds absolute paths, so one that was moved or copied is made again.
    if [[ ! -x "$venv/bin/python" || "$(cat "$venv/made-in" 2>/dev/null || pwd -P)" != "$(pwd -P)" ]] ||
        ! [[ -x "$venv/bin/pip" ]]; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "acprice needs Python 3.11 or later; name one with PYTHON=..." >&2
            exit 2
        }
        echo "Making $venv" >&2
        "$python" -m venv --clear "$venv"
    fi
    pwd -P >"$venv/made-in"
    export VIRTUAL_ENV="$PWD/$venv" PATH="$PWD/$venv/bin:$PATH"
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing acprice${extras:+[$extras]} in $venv" >&2
        python -m pip install --quiet --no-compile --disable-pip-version-check --editable ".${extras:+[$extras]}" >&2
        cp pyproject.toml "$stamp"
    fi
}
