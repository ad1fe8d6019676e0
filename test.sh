#!/usr/bin/env bash
# Builds partita and runs every test. Arguments go to ctest: ./test.sh -R Tracking
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/scripts/common.sh"

install_packages build example test
compile -DPARTITA_TESTS=ON
ctest --test-dir "$build" --parallel "$jobs" --output-on-failure --no-tests=error "$@"
