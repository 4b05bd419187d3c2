# Sourced by the other scripts, from the checkout's root.

# install_project [EXTRAS]: make .venv and install the project, unless that was done for this pyproject.toml.
install_project() {
    local extras="${1:-}" stamp python
    stamp=".venv/.installed${extras:+-$extras}"
    if [ -x .venv/bin/idledger ] && [ "$(cat "$stamp" 2>/dev/null)" = "$(pwd; cksum <pyproject.toml)" ]; then
        return
    fi
    if [ ! -x .venv/bin/pip ]; then
        python="$(find_python)"
        "$python" -m venv .venv || fail "Python cannot make a virtual environment. On Debian, install python3-venv."
    fi
    echo "Installing into .venv ..." >&2
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".${extras:+[$extras]}" >&2
    (pwd; cksum <pyproject.toml) | tee .venv/.installed >"$stamp"
}

find_python() {
    local name
    for name in ${PYTHON:-} python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    fail "idledger needs Python 3.11 or later."
}

# install_debian PACKAGE...: as root, install them. Otherwise say what to install, and return 1.
install_debian() {
    if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
        echo "Missing programs. On Debian: sudo apt-get install $*" >&2
        return 1
    fi
    echo "Installing $* ..." >&2
    apt-get update -qq >&2 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" >/dev/null
}

has_postgres() {
    command -v initdb >/dev/null || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null
}

fail() {
    echo "$*" >&2
    exit 1
}
