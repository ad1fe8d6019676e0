#!/usr/bin/env bash
# Installs the last commit with pip, from a wheel and from a git URL, and runs a job in each of the
# two fresh environments. Arguments go to pip where it builds, such as --no-build-isolation.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

install_packages build test
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PIP_NO_CACHE_DIR=1  # or the second install could reuse the first one's wheel
url=git+file://$root@$(git -C "$root" rev-parse HEAD)

for route in wheel git; do
  # NumPy is the system's.
  "${PYTHON:-/usr/bin/python3}" -m venv --system-site-packages $route
done
wheel/bin/pip wheel --no-deps --wheel-dir dist "$@" "$url"
wheel/bin/pip install --no-index dist/partita-*.whl
git/bin/pip install "$@" "$url"
for route in wheel git; do
  $route/bin/python -I "$root/tests/tools/installed_module.py" "$work/$route"
done
