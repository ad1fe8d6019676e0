#!/usr/bin/env bash
# Builds partita, then analyses, lists, retunes, stretches and transposes a recording.
# Usage: ./run.sh [AUDIO]. Results go to out/ in this folder, or to $PARTITA_OUT.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/scripts/common.sh"

if (($# > 1)) || [[ ${1:-} == -h || ${1:-} == --help ]]; then
  echo "Usage: $0 [AUDIO]" >&2
  exit 2
fi
if (($# == 0)); then
  install_packages build example
  audio=/usr/share/sonic-pi/samples/guit_em9.flac
elif [[ -e $1 && ! -d $1 ]]; then
  install_packages build
  audio=$1
  [[ $audio != -* ]] || audio=./$audio
else
  echo "$0: $1: there is no such file" >&2
  exit 1
fi
# A build folder that has the tests keeps them, but they are not built here.
[[ -f $build/CMakeCache.txt ]] || configure "$build" -DPARTITA_TESTS=OFF
cmake --build "$build" --parallel "$jobs" --target partita_programs

PATH=$build/bin:$PATH
name=$(basename -- "$audio")
out=${PARTITA_OUT:-$root/out}
mkdir -p "$out"
stem=$out/${name%.*}

partita analyze "$audio" -o "$stem.h5"
partita synthesize "$stem.h5" -o "$stem-rebuilt.wav"
partita timescale 1.5 "$stem.h5" | partita synthesize -o "$stem-longer.wav"
partita pitch +3 "$stem.h5" | partita synthesize -o "$stem-higher.wav"
partita stretch -t 1.5 -p 3 "$audio" "$stem-longer-higher.wav"
partita notes "$stem.h5" -o "$stem-notes.csv"
partita notes "$stem.h5" -o "$stem.mid"
partita edit "$stem.h5" --tune E:major | partita synthesize -o "$stem-major.wav"
partita synthesize "$stem.h5" --parts tonal -o "$stem-tonal.wav"
partita plot "$stem.h5" -o "$stem.png"
# A page holds the sound too, so a long recording gets its first minute.
partita plot "$stem.h5" --time :60 -o "$stem.html"

echo
echo "The first notes:"
head -n 9 "$stem-notes.csv" | cut -d, -f2-6 | tr , '\t'

cat <<END

From $audio:
  $stem.h5: the model
  $stem.png: a picture of it
  $stem-notes.csv, $stem.mid: its notes
  $stem-rebuilt.wav: the model, rendered
  $stem-major.wav: the model, with every note tuned to E major
  $stem-tonal.wav: its tones, without attacks or noise
  $stem-longer.wav: the model, 1.5 times as long
  $stem-higher.wav: the model, 3 semitones higher
  $stem-longer-higher.wav: both changes by 'partita stretch', which keeps the residual

The tools are in $build/bin, and the Python module is in $build/python.

Open this page in a browser. Drag a note up or down, or drop it, and hear the result:
  $stem.html
END
