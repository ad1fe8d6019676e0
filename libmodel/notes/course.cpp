#include "libmodel/notes/course.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include <partita/error.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::notes {

std::size_t Course::point(double seconds) const {
  constexpr double kRounding = 1e-6;  // steps; a point's own time must lead back to it
  return static_cast<std::size_t>(std::clamp<double>(
      std::ceil(seconds / kStep - static_cast<double>(first) - kRounding), 0, size()));
}

Course Course::between(double from, double to) const {
  const auto low = static_cast<std::ptrdiff_t>(point(from));
  const auto high = std::max<std::ptrdiff_t>(point(to), low);
  return {first + low,
          {key.begin() + low, key.begin() + high},
          {power.begin() + low, power.begin() + high},
          {fullness.begin() + low, fullness.begin() + high}};
}

double Course::energy() const { return std::accumulate(power.begin(), power.end(), 0.0) * kStep; }

double Course::middle_key() const {
  std::vector<dsp::Weighted> keys(size());
  for (std::size_t n = 0; n < size(); ++n) keys[n] = {key[n], std::sqrt(power[n])};
  return dsp::scatter_of(std::move(keys)).median;
}

std::vector<Course> voice_courses(const Model& model, const Tones& tones) {
  std::vector<Course> courses(model.voices.size());
  dsp::parallel_for(courses.size(), [&](std::size_t v) {
    const Voice& voice = model.voices[v];
    Course& course = courses[v];
    course.first = std::llround(std::ceil(std::max(voice.time.front(), 0.0) / kStep));
    for (std::size_t n = 0; course.time(n) <= std::min(voice.time.back(), model.seconds()); ++n) {
      course.key.push_back(key_of(fundamental_at(voice, course.time(n))));
      course.power.push_back(0);
      course.fullness.push_back(0);
      for (const Sounding& tone : tones.of(static_cast<std::int32_t>(v), course.time(n))) {
        course.power.back() += tone.power;
        course.fullness.back() += std::sqrt(std::sqrt(tone.power));
      }
    }
  });
  return courses;
}

Course course_of(std::span<const Note::Piece> pieces, std::span<const Course> voices) {
  std::vector<Course> parts;
  for (const auto& [voice, from, to] : pieces) parts.push_back(voices[voice].between(from, to));
  std::erase_if(parts, [](const Course& part) { return part.size() == 0; });
  if (parts.empty()) return {};
  std::ranges::stable_sort(parts, {}, &Course::first);
  Course whole{parts.front().first, {}, {}, {}};
  std::vector<double> strongest;
  for (const Course& part : parts) {
    const auto offset = static_cast<std::size_t>(part.first - whole.first);
    const std::size_t size = std::max(whole.size(), offset + part.size());
    whole.key.resize(size, part.key.front());
    whole.power.resize(size);
    whole.fullness.resize(size);
    strongest.resize(size);
    for (std::size_t n = 0; n < part.size(); ++n) {
      whole.power[offset + n] += part.power[n];
      whole.fullness[offset + n] += part.fullness[n];
      if (part.power[n] < strongest[offset + n]) continue;
      strongest[offset + n] = part.power[n];
      whole.key[offset + n] = part.key[n];
    }
  }
  return whole;
}

NoteFinder::NoteFinder(const Model& model, std::span<const Note> notes)
    : entries_(model.voices.size()) {
  for (std::int32_t n = 0; n < std::ssize(notes); ++n) {
    for (const Note::Piece& piece : notes[n].pieces) {
      if (piece.voice < 0 || piece.voice >= std::ssize(entries_))
        throw UsageError(
            fmt::format("note {} has voice {}, which the model lacks", n, piece.voice));
      entries_[piece.voice].push_back({piece, n});
    }
  }
  for (auto& own : entries_)
    std::ranges::sort(own, {}, [](const Entry& entry) { return entry.piece.from; });
}

std::int32_t NoteFinder::at(std::int32_t voice, double time) const {
  if (voice == kNone) return kNone;
  const auto& own = entries_[voice];
  const auto entry =
      std::ranges::upper_bound(own, time, {}, [](const Entry& each) { return each.piece.to; });
  return entry != own.end() && entry->piece.from <= time ? entry->note : kNone;
}

}  // namespace partita::notes
