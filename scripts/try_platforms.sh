#!/usr/bin/env bash
# Tries a copy of this tree on the platforms that CI does not. It needs root, on x86-64 Debian 12,
# and micromamba. Each trial keeps its folder under $PARTITA_TRIALS, so a second run is incremental.
# Usage: scripts/try_platforms.sh [debian13] [libcxx] [arm64] [wheel] [conda]
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

trials=${PARTITA_TRIALS:-$root/build-trials}
read -ra pythons <<<"${PARTITA_PYTHONS:-3.10 3.11 3.12 3.13 3.14}"
recording=/usr/share/sonic-pi/samples/guit_harmonics.flac

# copy_tree FOLDER: a file that is unchanged keeps its time, and what git ignores stays.
copy_tree() {
  rsync -rlpc --mkpath --delete --exclude=.git --filter=':- .gitignore' "$root/" "$1/"
}

# inside ROOT COMMAND...: its mounts end with it.
inside() {
  # shellcheck disable=SC2016
  unshare --mount sh -ec '
    for folder in dev proc sys; do mkdir -p "$0/$folder"; mount --rbind "/$folder" "$0/$folder"; done
    exec env -i PATH=/usr/sbin:/usr/bin:/python/bin HOME=/root LANG=C.UTF-8 \
      CMAKE_BUILD_PARALLEL_LEVEL="$JOBS" "$(command -v chroot)" "$0" "$@"' "$@"
}
export JOBS=$jobs

# main_job ROOT PARTITA: runs that command in that root, on a recording.
main_job() {
  local out=$1/tmp
  set -- inside "$@"
  "$@" analyze --use tracking=mq <$recording >"$out/model.h5"
  "$@" notes <"$out/model.h5" | grep -c ,B4,
  "$@" plot --format png <"$out/model.h5" >"$out/model.png"
  "$@" edit --tune F:minor <"$out/model.h5" | "$@" timescale 2 | "$@" synthesize >"$out/edited.wav"
  "$@" stretch -t 2 - - <$recording >"$out/stretched.wav"
  "$@" encode -b 64k <$recording | "$@" synthesize >"$out/decoded.wav"
  "$@" align /tmp/model.h5 /tmp/stretched.wav -o /tmp/map.txt
  "$@" features /tmp/model.h5 /tmp/decoded.wav -o /tmp/features.npz
  "$@" notes /tmp/model.h5 -o /tmp/notes.mid
  "$@" play /tmp/model.h5 --midi /tmp/notes.mid | "$@" notes | grep -c ,B4,
  /usr/bin/python3 - "$out" $recording "$out"/{edited,stretched,decoded}.wav <<'END'
import sys, numpy, soundfile
source, edited, stretched, decoded = (soundfile.read(path)[0] for path in sys.argv[2:])
for longer in edited, stretched:
    assert len(longer) == 2 * len(source) and 0.8 < longer.std() / source.std() < 1.2
assert numpy.std(decoded - source) < 0.1 * source.std()
before, after = numpy.loadtxt(f"{sys.argv[1]}/map.txt")[1:].T
assert abs(numpy.median(after / before) - 2) < 0.05
features = numpy.load(f"{sys.argv[1]}/features.npz")
assert features["files"][0] == "/tmp/model.h5" and features["voiced"].mean() > 0.5
END
}

prepare_debian13() {
  [[ -d $trials/debian13 ]] ||
    mmdebstrap --variant=minbase --dpkgopt=force-unsafe-io trixie "$trials/debian13"
  copy_tree "$trials/debian13/$1"
}

try_debian13() {
  prepare_debian13 partita
  local system=(inside "$trials/debian13")
  "${system[@]}" /partita/run.sh
  "${system[@]}" /partita/test.sh
  "${system[@]}" cmake --install /partita/build --prefix /installed
  main_job "$trials/debian13" /installed/bin/partita
}

# Debian builds its C++ libraries on libstdc++. So Boost's two are built here, fmt is used as
# headers, and TagLib is left out.
try_libcxx() {
  prepare_debian13 libcxx/partita
  inside "$trials/debian13" bash -euo pipefail <<'END'
source /libcxx/partita/scripts/common.sh
install_packages build clang
cd /libcxx
export CC=clang CXX=clang++ CXXFLAGS="-stdlib=libc++ -DFMT_HEADER_ONLY" LDFLAGS=/libcxx/libboost.so
if [[ ! -f libboost.so ]]; then
  sed -n '1s/^deb /deb-src /p' /etc/apt/sources.list >/etc/apt/sources.list.d/sources.list
  apt-get update -qq
  apt-get source -qq --download-only "$(dpkg-query -W -f '${Depends}' libboost-serialization-dev)"
  tar -xf boost*.orig.tar.* --wildcards '*/libs/'{program_options,serialization}'/src/*'
  clang++ -stdlib=libc++ -w -shared -fPIC -DBOOST_ALL_DYN_LINK -o libboost.so \
    boost*/libs/program_options/src/*.cpp \
    boost*/libs/serialization/src/{archive_*,basic_*,binary_[io]archive,codecvt_null,extended_*,void_cast}.cpp
fi
configure build -DCMAKE_BUILD_TYPE=None -DPARTITA_TESTS=OFF -DPARTITA_TAGLIB=OFF
cmake --build build --target partita_programs -- -k0
END
  # Unoptimised, it is too slow for the main job.
  local partita=(inside "$trials/debian13" /libcxx/build/bin/partita)
  sox -V1 $recording -t wav - rate 8000 trim 0 1 | "${partita[@]}" analyze | "${partita[@]}" timescale 2 |
    "${partita[@]}" notes | grep ,B4,
}

# HDF5's and Armadillo's packages are not multi-arch, so arm64 has a sysroot of its own.
try_arm64() {
  # CMake cuts the sysroot's path from the start of any other, so the tree's must not begin with it.
  local sysroot=$trials/arm64 folder=$trials/tree-arm64 libraries
  [[ -d $sysroot ]] || mmdebstrap --variant=extract --arch=arm64 \
    --include="libstdc++-12-dev $(packages_in build test | grep -E '^lib|json' | xargs)" bookworm "$sysroot"
  # What the packages' own scripts would have done, and links that must stay within the sysroot.
  libraries=$sysroot/usr/lib/aarch64-linux-gnu
  ln -sfr "$libraries"/openblas-pthread/lib*.so* "$libraries"
  find "$libraries" -maxdepth 1 -lname '/*' ! -lname "$sysroot/*" -printf "$sysroot%l\0%p\0" |
    xargs -0 -r -n2 ln -sfr
  copy_tree "$folder"
  export QEMU_LD_PREFIX=$sysroot QEMU_CPU=cortex-a72 OPENBLAS_NUM_THREADS=1 \
    PKG_CONFIG_SYSROOT_DIR=$sysroot PKG_CONFIG_LIBDIR=$libraries/pkgconfig:$sysroot/usr/share/pkgconfig
  root=$folder configure "$folder/build" -DPARTITA_PYTHON_MODULE=OFF \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_SYSROOT="$sysroot" \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
    -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE,PACKAGE}=ONLY -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER \
    -DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64-static \
    -DHDF5_NO_FIND_PACKAGE_CONFIG_FILE=ON -DHDF5_C_COMPILER_EXECUTABLE= \
    -DCMAKE_INCLUDE_PATH=/usr/include/hdf5/serial -DCMAKE_LIBRARY_PATH=/usr/lib/aarch64-linux-gnu/hdf5/serial
  cmake --build "$folder/build" --parallel "$jobs" --target unit_tests -- -k0
  ctest --test-dir "$folder/build" --parallel "$jobs" --output-on-failure --no-tests=error -L unit
}

# The bare root is glibc 2.28 with GCC 7's libgcc_s, and Python with NumPy and pip.
try_wheel() {
  local bare=$trials/bare libraries=$trials/wheel/build-wheel/libraries version
  copy_tree "$trials/wheel"
  "$trials/wheel/scripts/build_wheel.sh" "${pythons[@]}"
  [[ -d $trials/old-gcc ]] || micromamba create -qy -p "$trials/old-gcc" --no-deps -c conda-forge libgcc-ng=7
  for version in "${pythons[@]}"; do
    rm -rf "$bare"
    mkdir -p "$bare"/{lib64,tmp}
    micromamba create -qy -p "$bare/python" --relocate-prefix /python --always-copy -c conda-forge \
      "python=$version" numpy pip
    cp -P "$libraries"/x86_64-conda-linux-gnu/sysroot/lib64/{ld-*,lib{c,m,mvec,dl,rt,pthread,resolv,util}{-2.28.so,.so.?}} \
      "$trials/old-gcc/lib/libgcc_s.so.1" "$bare/lib64"
    cp "$trials"/wheel/dist/partita-*.whl "$root/tests/tools/installed_module.py" "$bare"
    inside "$bare" python -m pip install -q --no-index --root-user-action=ignore "/$(basename "$bare"/partita-*.whl)"
    inside "$bare" python -I /installed_module.py /python
    main_job "$bare" partita
  done
}

# A source install from a git URL, with the wheel's libraries and FFmpeg.
# The wheel tries those libraries optimised, so this compiles quickly.
try_conda() {
  local tree=$trials/wheel python=$trials/conda-python libraries=$trials/wheel/build-wheel/libraries
  [[ -d $libraries ]] || try_wheel
  copy_tree "$tree"
  git init -q "$tree"
  git -C "$tree" add -A
  git -C "$tree" -c user.name=trial -c user.email=trial@invalid commit -q --allow-empty -m Trial
  micromamba install -qy -p "$libraries" -c conda-forge ffmpeg
  [[ -d $python ]] || micromamba create -qy -p "$python" -c conda-forge python numpy pip scikit-build-core
  micromamba run -p "$libraries" "$python/bin/python" -m pip install "git+file://$tree" --verbose \
    --no-deps --no-build-isolation --force-reinstall -Cbuild.tool-args="-j$jobs;-k0" \
    -Ccmake.define.{PARTITA_TAGLIB=OFF,CMAKE_CXX_FLAGS_RELEASE=-O0}
  (cd "$trials" && "$python/bin/python" -I "$root/tests/tools/installed_module.py" "$python")
  ffmpeg -v error -i $recording -c:a alac -f matroska - | "$python/bin/partita" compare $recording - --json |
    grep '"identical": true'
}

install_packages example test trials
mkdir -p "$trials"
(($#)) || set -- debian13 libcxx arm64 wheel conda
for trial in "$@"; do
  echo "== $trial"
  ("try_$trial")
  echo "== $trial passed"
done
