#!/usr/bin/env bash
# Builds into dist/ one wheel that needs only glibc 2.28 and NumPy. It needs micromamba, on x86-64
# Linux. Usage: scripts/build_wheel.sh [PYTHON_VERSION...]
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

versions=("$@")
((${#versions[@]})) || versions=(3.10 3.11 3.12 3.13 3.14)
work=$root/build-wheel
libraries=$work/libraries
font=$libraries/fonts/DejaVuSans.ttf
platform=manylinux_2_28_x86_64

[[ -d $libraries ]] || micromamba create -qy -p "$libraries" -f "$root/packaging/wheel/environment.yml"
with_libraries() { micromamba run -p "$libraries" "$@"; }

# Only the module differs between Pythons, so they share a build folder, and their wheels merge.
rm -rf "$work"/{wheels,merged}
for version in "${versions[@]}"; do
  python=$work/python$version
  [[ -d $python ]] || micromamba create -qy -p "$python" -c conda-forge "python=$version" pip scikit-build-core
  with_libraries "$python/bin/python" -m pip wheel "$root" --verbose --no-deps --no-build-isolation \
    --wheel-dir "$work/wheels" -Cbuild-dir="$work/build" -Cbuild.tool-args="-j$jobs;-k0" \
    -Ccmake.define.PARTITA_{FFMPEG,TAGLIB}=OFF -Ccmake.define.PARTITA_WHEEL_FONT="$font"
  with_libraries wheel unpack --dest "$work/merged" "$work"/wheels/*-cp"${version/./}"-*.whl
done

merged=$(echo "$work"/merged/*)
with_libraries python "$root/packaging/wheel/bundle.py" "$merged" "$libraries" "$font"
sed -i '/^Tag:/d; /^$/d' "$merged"/*.dist-info/WHEEL
printf "Tag: cp%s-none-$platform\n" "${versions[@]/./}" | tee -a "$merged"/*.dist-info/WHEEL
mkdir -p "$root/dist"
rm -f "$root"/dist/partita-*-$platform.whl
with_libraries wheel pack --dest-dir "$root/dist" "$merged"
