#include <fmt/format.h>

#include <partita/error.hpp>
#include <partita/measures.hpp>
#include <partita/model_file.hpp>
#include <partita/note_file.hpp>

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

bool holds_notes(const InputFile& file) { return !holds_model(file) && may_hold_score(file); }

void print_accuracy(std::span<const Note> reference, std::span<const Note> other, bool as_json) {
  const auto [matched, precision, recall, f_measure, with_ends] =
      measures::note_accuracy(reference, other);
  if (as_json) {
    print_json({{"reference_notes", reference.size()},
                {"other_notes", other.size()},
                {"matched", matched},
                {"precision", precision},
                {"recall", recall},
                {"f_measure", f_measure},
                {"f_measure_with_ends", with_ends}});
    return;
  }
  fmt::print(
      "matched    {} of {} notes, by {} found\nprecision  {:.3f}\nrecall     {:.3f}\n"
      "F-measure  {:.3f}\nwith ends  {:.3f}\n",
      matched, reference.size(), other.size(), precision, recall, f_measure, with_ends);
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "compare",
      .summary = "measure how far one sound, or one list of notes, is from another",
      .usage = "REFERENCE OTHER [--align] [--json]",
      .description =
          "Each is audio, a model or a stream, and the two have the same channels. OTHER is "
          "resampled to the rate of REFERENCE, and cut or padded to its length. Or both are tables "
          "of notes or MIDI files, and OTHER is scored as a transcription.",
      .options = json_option() + std::vector<Option>{{"align", "",
                                                      "first remove a delay of up to a second, "
                                                      "such as another codec's"}},
      .min_operands = 2,
      .max_operands = 2};
  return run(command, argc, argv, [](const Arguments& arguments) {
    require_one_standard_input(arguments.operands());
    const Input reference(arguments.path(0)), other(arguments.path(1));
    if (holds_notes(reference) && holds_notes(other)) {
      if (arguments.has("align")) throw UsageError("--align is for sounds, not for notes");
      const std::vector<Note> due = read_score(reference);
      print_accuracy(due, read_score(other), arguments.has("json"));
      return 0;
    }
    const AudioSource a = open_sound(reference);
    const AudioSource b = open_sound(other);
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
