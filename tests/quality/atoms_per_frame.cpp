// Usage: atoms-per-frame AUDIO CORRELATION. Prints, for each frame of Derrien's pursuit, the time
// of its centre and how many atoms it takes.
#include <fmt/format.h>

#include <partita/files.hpp>

#include "libmodel/dsp/resampler.hpp"
#include "libmodel/papers/derrien/frame_pursuit.hpp"
#include "libmodel/papers/derrien/parameters.hpp"

int main(int argc, char** argv) try {
  using namespace partita;
  using namespace partita::derrien;
  if (argc != 3) return 2;
  const Audio audio = read_audio(argv[1]).audio;
  const Audio low = dsp::resample(audio, kRate, audio.length() * kRate / audio.rate());
  FramePursuit pursuit(low.channels(), audio.rate() / 2.0,
                       Settings().set(kCorrelation, std::stod(argv[2])));
  for (dsp::Sample centre = 0; centre < static_cast<dsp::Sample>(low.length()); centre += kHop) {
    fmt::print("{} {}\n", static_cast<double>(centre) / kRate,
               pursuit.run(low, centre - kFrame / 2).waveforms.size());
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
