#!/bin/sh
# Print the path of a Python that is 3.12 or newer and can make a virtual environment.

usable() {
  "$1" -c 'import sys, ensurepip, venv; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1
}

if [ -n "${PYTHON:-}" ]; then
  usable "$PYTHON" && echo "$PYTHON" && exit 0
  echo "PYTHON=$PYTHON is not Python 3.12 or newer with the venv module." >&2
  exit 1
fi

# pyenv's shims answer only for the selected version, so look at what it has installed as well.
pyenv_root=${PYENV_ROOT:-$(pyenv root 2>/dev/null || echo "$HOME/.pyenv")}
for python in python3 python3.13 python3.12 python3.14 python \
  "$pyenv_root"/versions/3.13*/bin/python "$pyenv_root"/versions/3.*/bin/python; do
  usable "$python" && echo "$python" && exit 0
done

cat >&2 <<'TEXT'
bayes_ichthyo needs Python 3.12 or newer, with its venv module, and none was found.
Install one, and run make again:
  pyenv:           pyenv install 3.13
  Ubuntu 24.04:    sudo apt install python3.12-venv
  macOS:           brew install python@3.13
If you have one elsewhere: make demo PYTHON=/path/to/python
TEXT
exit 1
