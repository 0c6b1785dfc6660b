# Sourced by the scripts beside it, from the root of the repository.

fail() {
  echo "$0: $*" >&2
  exit 1
}

# enter_environment REQUIREMENT: makes .venv if need be, installs REQUIREMENT there, and puts it first on the PATH.
enter_environment() {
  local python=${PYTHON:-python3}
  command -v "${CC:-cc}" >/dev/null || fail "a C compiler is needed, and ${CC:-cc} was not found"
  if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
      fail "Python 3.11 or later is needed, which $python is not: set PYTHON to one that is"
    "$python" -m venv .venv || fail "$python cannot make a virtual environment (Debian: apt install python3-venv)"
  fi
  export VIRTUAL_ENV=$PWD/.venv PATH=$PWD/.venv/bin:$PATH
  echo "Installing into .venv; the first time takes a few minutes." >&2
  # Editable, since Python started in this folder imports the source tree, which then needs its compiled kernels.
  python -m pip install --quiet --disable-pip-version-check --editable "$1"
}
