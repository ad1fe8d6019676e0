#include <fmt/format.h>

#include <partita/measures.hpp>

#include "tools/common/report.hpp"
#include "tools/common/sound.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

void print(const measures::Comparison& found, bool as_json) {
  const auto& [heard, distance, delay, identical, lengths_differ] = found;
  if (as_json) {
    Json json{{"identical", identical},
              {"score_2f", heard.score_2f},
              {"nmr_db", heard.nmr_db},
              {"avg_mod_diff1", heard.modulation_difference},
              {"adb", heard.distorted_blocks},
              {"snr_db", distance.snr_db},
              {"spectral_error", distance.spectral_error},
              {"auditory_distance_db", distance.auditory_db}};
    if (delay) json["delay_samples"] = *delay;
    print_json(json);
    return;
  }
  fmt::print(
      "SNR                {:.2f} dB\nspectral error     {:.4f}\nauditory distance  {:.3f} dB\n"
      "2f score           {:.1f} of 100\nnoise to mask      {:.2f} dB\n",
      distance.snr_db, distance.spectral_error, distance.auditory_db, heard.score_2f, heard.nmr_db);
  if (delay) fmt::print("delay              {} samples\n", *delay);
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "compare",
      .summary = "measure how far one sound is from another",
      .usage = "REFERENCE OTHER [--align] [--json]",
      .description =
          "Each is audio, a model or a stream, and the two have the same channels. OTHER is "
          "resampled to the rate of REFERENCE, and cut or padded to its length.",
      .options = json_option() + std::vector<Option>{{"align", "",
                                                      "first remove a delay of up to a second, "
                                                      "such as another codec's"}},
      .min_operands = 2,
      .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    require_one_standard_input(arguments.operands());
    const AudioSource a = open_sound(Input(arguments.path(0)));
    const AudioSource b = open_sound(Input(arguments.path(1)));
    const measures::Comparison found = naming(arguments.path(0) + " and " + arguments.path(1), [&] {
      return measures::compare(a, b, arguments.has("align"));
    });
    if (found.lengths_differ) {
      warn(fmt::format("the lengths differ: {} and {} samples; the first counts", a.length,
                       measures::resampled(b, a.rate).length));
    }
    print(found, arguments.has("json"));
    return 0;
  });
}
