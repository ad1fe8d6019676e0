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
((${#targets[@]})) || targets=(validation bitstream sdif spear maps notes config containers metadata)
mkdir -p "$build"/fuzz/{validation,bitstream,sdif,spear,maps,notes,config,containers,metadata}
cd "$build/fuzz"

sources=("$root"/tests/fuzz/targets.cpp "$root"/tools/common/{parser,settings,arguments}.cpp
  "$root"/formats/{audio/{container,unkept,marks,aiff_marks,acid},io/text,json/metadata,text/spear}.cpp
  "$root"/formats/{maps/*,table/*,notes/{midi_*,read_score,scala},sdif/read_sdif,tracks/*}.cpp)
if [[ ${targets[*]} =~ validation|bitstream ]]; then
  sources+=("$root"/libmodel/{model,synthesis,transform,coding}/*.cpp)
fi
flags=(-std=c++20 -O1 -g1 "-fsanitize=fuzzer,address,undefined" -fno-sanitize-recover=all)
objects=()
for source in "${sources[@]}"; do
  objects+=("$(tr / - <<<"${source#"$root"/}").o")
  ccache clang++ "${flags[@]}" -I"$root" -I"$root"/{libmodel,formats}/include -I/usr/include/eigen3 \
    -c "$source" -o "${objects[-1]}"
done
# The archives supply the rest. Where they define a function again, the instrumented one counts.
cmake --build "$build" --target partita_formats_internals partita_model_internals
read -ra libraries <<<"$(pkg-config --libs sndfile ogg libmpg123 taglib fmt libhwy fftw3f soxr tbb)"
clang++ "${flags[@]}" "${objects[@]}" -o fuzzer -L../lib -Wl,-rpath,"$build/lib" \
  -Wl,--allow-multiple-definition,--gc-sections ../{formats/libpartita_formats,libmodel/libpartita_model}_internals.a \
  ../platform/libpartita_platform.a \
  -lpartita_tools -lpartita_formats -lpartita_model -lboost_program_options -lfftw3f_threads "${libraries[@]}"

PATH=$build/bin:$PATH
model=$root/tests/formats/version1.h5
seed() {
  case $1 in
    bitstream) # the content of each version, after the byte that chooses it
      { printf '\0' && tail -c +10 "$root/tests/formats/version1.prt" | head -c -4; } >bitstream/first
      { printf '\1' && sox -n -r 22050 -t wav - synth 1 sawtooth 200:230 gain -9 | partita encode -q | tail -c +27 | head -c -20; } >bitstream/second
      ;;
    sdif) for format in 1trc rbep; do partita convert -q "$model" "sdif/$format" --format $format; done ;;
    spear) for format in spear-partials spear-frames; do partita convert -q "$model" "spear/$format" --format $format; done ;;
    maps)
      printf '# a\n0 0\r\n"1,000";2000\n0.5s 1,5s x\n' >maps/plain
      printf 'title\nbar,Target (ms),source_frame\n,s,s\nC#4,500,1100\n' >maps/header
      printf 'Time_s F0_Hz\n0 --undefined--\n0.01 220\n0.02 nan\n' >maps/contour
      ;;
    notes)
      printf 'start,end,note,hz,id,instrument\n0,1,C4,261.6,0,"a, b"\n' >notes/table
      printf 'MThd\0\0\0\6\0\0\0\1\0\140MTrk\0\0\0\22\0\377Q\3\7\0\0\0\260@\177\0\220<P`<\0' >notes/midi
      printf '!\na\n2\n700.0\n2/1\n! @ABL REFERENCE_PITCH 3 1 420\n' >notes/scale
      printf '!\n2\n0\n127\n60\n60\n440\n1\n0\nx\n\n' >notes/mapping
      ;;
    metadata) printf '{"tags":{"a":"b"},"origin":1,"cue_time":[1],"cue_duration":[0],"cue_labels":[""],"loop_start":[0],"loop_end":[1],"loop_direction":[0],"loop_count":[0]}' >metadata/seed ;;
    config) printf 'keep-residual = on\ncache = "~/a #b"\n[peaks]\nrange = "50" ; a\n[use]\nonsets=x\n' >config/seed ;;
    containers)
      cp "$model" marked.h5
      /usr/bin/python3 -c 'import h5py; h5py.File("marked.h5", "r+").update({f"metadata/{name}": [time / 8000]
        for name, time in dict(cue_time=1, cue_duration=2, loop_start=2, loop_end=5).items()})'
      for type in wav rf64 w64 aiff caf au ogg flac; do partita synthesize -q marked.h5 -o containers/seed.$type; done
      ;;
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
