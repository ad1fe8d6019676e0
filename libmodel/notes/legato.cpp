#include "libmodel/notes/legato.hpp"

#include <algorithm>

#include "libmodel/dsp/integers.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::notes {
namespace {

bool level_holds(const AudioSource& sound, double from, double to) {
  constexpr double kLevelSeconds = 0.025;  // a period of the lowest sung note, twice
  constexpr double kDeepestDip = 0.1;      // in power. A breath or a consonant dips further
  const dsp::Sample block = dsp::to_samples(kLevelSeconds, sound.rate);
  const dsp::Sample first = dsp::to_samples(from, sound.rate) - 2 * block;
  const dsp::Sample count = dsp::to_samples(to, sound.rate) + 2 * block - first;
  const Audio around = sound.slice(first, count);
  const auto power = [&](dsp::Sample at) { return hearing::mean_square(around, at, at + block); };
  const double least = kDeepestDip * std::min(power(0), power(count - block));
  for (dsp::Sample at = 0; at + block < count; at += block / 2) {
    if (!(power(at) > least)) return false;
  }
  return true;
}

}  // namespace

void close_glides(std::span<Note> notes, const AudioSource& sound) {
  constexpr double kLongestGlide = 0.25;  // s
  Note* latest = nullptr;                 // to end, so far
  for (Note& note : notes) {
    if (latest != nullptr && note.start > latest->end && note.start < latest->end + kLongestGlide &&
        level_holds(sound, latest->end, note.start))
      latest->end = note.start;
    if (latest == nullptr || note.end > latest->end) latest = &note;
  }
}

}  // namespace partita::notes
