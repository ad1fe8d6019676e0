#include <partita/alignment_file.hpp>

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include <partita/model_file.hpp>
#include <partita/note_file.hpp>

#include "formats/io/buffered_output.hpp"

namespace partita {

Take open_take(const InputFile& file) {
  if (holds_model(file)) return sound_of(open_model(file));
  if (file.size() == 0 || !may_hold_score(file)) return open_recording(file).source;
  return read_score(file);
}

Alignment align_takes(const Take& a, const Take& b, const AlignmentOptions& options) {
  const auto* sound = std::get_if<AudioSource>(&a);
  if (sound == nullptr)
    throw UsageError("only the second may be a score; the first is the sound that is to be moved");
  return std::visit([&](const auto& other) { return align(*sound, other, options); }, b);
}

void write_time_map(OutputFile& file, const TimeMap& map, int rate) {
  // Rounding may make anchors meet. The later one stays, so that the end does.
  std::vector<std::pair<long long, long long>> rows;
  for (const auto& [source, target] : map.anchors()) {
    const std::pair row(std::llround(source * rate), std::llround(target * rate));
    const auto meets = [&] {
      return !rows.empty() && (row.first <= rows.back().first || row.second <= rows.back().second);
    };
    while (rows.size() > 1 && meets()) rows.pop_back();
    if (!meets()) rows.push_back(row);
  }
  const bool is_csv = file.extension() == "csv";
  formats::BufferedOutput out(file);
  out << (is_csv ? "source (frames),target (frames)\n" : "");
  for (const auto& [source, target] : rows)
    out << fmt::format("{}{}{}\n", source, is_csv ? ',' : ' ', target);
  out.commit();
}

}  // namespace partita
