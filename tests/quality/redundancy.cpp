// Prints the redundancy of a vocoder's analysis of a sound, for vocoder_papers.py.
#include <fmt/format.h>

#include <exception>
#include <string>

#include <partita/files.hpp>

#include "libmodel/papers/parameters.hpp"
#include "libmodel/stretch/vocoders.hpp"

int main(int argc, char** argv) try {
  using namespace partita;
  if (argc != 5) {
    fmt::print(stderr, "usage: vocoder-redundancy METHOD RATIO CLASSIC_WINDOW AUDIO\n");
    return 2;
  }
  vocoder::Job job;
  job.warp.time = TimeMap(std::stod(argv[2]));
  job.settings.set(vocoder::kClassicWindow, std::stod(argv[3]));
  fmt::print("{}\n", vocoder::redundancy(argv[1], read_audio(argv[4]).audio, job));
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "vocoder-redundancy: {}\n", error.what());
  return 1;
}
