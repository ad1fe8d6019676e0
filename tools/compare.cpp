#include <fmt/format.h>

#include <partita/measures.hpp>
#include "tools/common/files.hpp"
#include "tools/common/report.hpp"

using namespace partita;
using namespace partita::tools;

int main(int argc, char** argv) {
  const Command command{.name = "compare",
                        .summary = "measure how far one audio file is from another",
                        .usage = "REFERENCE OTHER [--json]",
                        .description =
                            "The two must have the same rate and channels, and start together. "
                            "OTHER is cut or padded to the length of REFERENCE.",
                        .options = json_option(),
                        .min_operands = 2,
                        .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    require_one_standard_input(arguments.operands());
    const Audio a = read_audio(Input(arguments.path(0))).audio;
    const Audio b = read_audio(Input(arguments.path(1))).audio;
    const auto distance = naming(arguments.path(0) + " and " + arguments.path(1),
                                 [&] { return measures::audio_distance(a, b); });
    if (a.length() != b.length()) {
      warn(fmt::format("the lengths differ: {} and {} samples; the first counts", a.length(),
                       b.length()));
    }
    if (arguments.has("json")) {
      print_json({{"identical", a == b},
                  {"snr_db", distance.snr_db},
                  {"spectral_error", distance.spectral_error},
                  {"auditory_distance_db", distance.auditory_db}});
    } else {
      fmt::print(
          "SNR                {:.2f} dB\nspectral error     {:.4f}\nauditory distance  {:.3f} dB\n",
          distance.snr_db, distance.spectral_error, distance.auditory_db);
    }
    return 0;
  });
}
