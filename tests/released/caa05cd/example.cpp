// Usage: example IN MODEL CHAIN_OUT STRETCH_OUT
#include <cstdio>

#include <partita/analysis.hpp>
#include <partita/error.hpp>
#include <partita/files.hpp>
#include <partita/stretch.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  try {
    const partita::Audio audio = partita::read_audio(argv[1]).audio;

    // Through a model, which can be stored, examined and changed.
    const partita::Model model = partita::analyze(audio);
    partita::write_model(argv[2], model);
    const partita::Model longer = partita::timescale(model, partita::TimeMap(1.5));
    partita::write_audio(argv[3], partita::synthesize(longer));

    // Or in one step: twice as long and a fifth higher, with the formants kept.
    partita::Warp warp;
    warp.time = partita::TimeMap(2.0);
    warp.pitch = partita::PitchCurve::from_semitones(7);
    partita::write_audio(argv[4], partita::stretch(audio, warp));
  } catch (const partita::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
