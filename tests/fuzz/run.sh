#!/usr/bin/env bash
# Fuzzes each parser under ASan and UBSan. Usage: tests/fuzz/run.sh [SECONDS [TARGET...]]
# It needs a finished build, which makes the seeds and supplies the code that is not instrumented.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/../../scripts/common.sh"
install_packages fuzz
shopt -s nullglob

seconds=${1:-600}
targets=("${@:2}")
((${#targets[@]})) || targets=(validation bitstream sdif spear maps config containers)
mkdir -p "$build"/fuzz/{validation,bitstream,sdif,spear,maps,config,containers}
cd "$build/fuzz"

sources=("$root"/tests/fuzz/targets.cpp "$root"/tools/common/{parser,settings,arguments}.cpp
  "$root"/formats/{any_model,audio/container,io/text}.cpp "$root"/formats/{maps,sdif}/*.cpp
  "$root"/formats/{text/spear,exchange/tracks}.cpp "$root"/libmodel/{model,synthesis,transform,coding}/*.cpp)
flags=(-std=c++20 -O1 -g1 "-fsanitize=fuzzer,address,undefined" -fno-sanitize-recover=all)
objects=()
for source in "${sources[@]}"; do
  objects+=("$(tr / - <<<"${source#"$root"/}").o")
  ccache clang++ "${flags[@]}" -I"$root" -I"$root"/{libmodel,formats}/include -I/usr/include/eigen3 \
    -c "$source" -o "${objects[-1]}"
done
clang++ "${flags[@]}" "${objects[@]}" -o fuzzer -L../lib -Wl,-rpath,"$build/lib" \
  -lpartita_formats -lpartita_model -lboost_program_options -lfmt -lhwy -logg

PATH=$build/bin:$PATH
model=$root/tests/formats/version1.h5
seed() {
  case $1 in
    bitstream) partita encode -q "$model" | tail -c +10 | head -c -4 >bitstream/seed ;;
    sdif) for format in 1trc rbep; do partita convert -q "$model" "sdif/$format" --format $format; done ;;
    spear) for format in spear-partials spear-frames; do partita convert -q "$model" "spear/$format" --format $format; done ;;
    maps) printf '# a\nfrom,to\r\n0 0\n"1,000";2000\n0.5s 1,5s x\n' >maps/seed ;;
    config) printf 'keep-residual = on\n[peaks]\nrange = "50" ; a\n[use]\nonsets=x\n' >config/seed ;;
    containers) for type in wav rf64 w64 aiff caf au ogg; do partita synthesize -q "$model" -o containers/seed.$type; done ;;
  esac
}

status=0
for target in "${targets[@]}"; do
  seed "$target"
  if PARTITA_FUZZ=$target ./fuzzer "$target" -max_total_time="$seconds" -timeout=20 \
    -artifact_prefix="$target-" 2>"$target.log"; then
    echo "$target: $(tail -n 1 "$target.log")"
  else
    echo "$target: a finding; see $PWD/$target.log"
    status=1
  fi
done
exit $status
