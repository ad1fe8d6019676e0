#include "libmodel/notes/timbre.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/trend.hpp"

namespace partita::notes {
namespace {

constexpr std::size_t kTimbreHarmonics =
    16;  // they hold nearly all that two notes can take of each other

/// The natural logarithms of a note's amplitudes.
struct Timbre {
  explicit Timbre(const FramedNote& note) : size(std::min(kTimbreHarmonics, note.weight.size())) {
    const auto log_of = [](double amplitude) { return std::log(amplitude + 1e-12); };
    for (std::size_t h = 0; h < size; ++h) {
      weight[h] = log_of(note.weight[h]);
      trust[h] = dsp::square(note.clarity[h]);
    }
    const auto played = std::span(note.gain).subspan(note.begin, note.release - note.begin);
    gain = log_of(std::accumulate(played.begin(), played.end(), 0.0) /
                  std::max<std::size_t>(played.size(), 1));
    constexpr std::size_t kSurePoints = 15;  // half a second
    sureness = static_cast<double>(std::min(played.size(), kSurePoints)) / kSurePoints;
  }

  std::size_t size;
  std::array<double, kTimbreHarmonics> weight{}, trust{};
  double gain, sureness;
};

}  // namespace

void share_timbres(std::span<FramedNote> notes) {
  // A formant stays where it is, so a harmonic's level holds for a tone or so.
  constexpr double kNearSemitones = 2.5;
  // One player's notes are about equally loud. That counts as much as this many clear harmonics.
  constexpr double kLevelTrust = 10;
  // Of the way at each step, with the evidence at which half of that is gone. More evens out
  // differences that are real.
  constexpr double kPull = 0.25, kHalfEvidence = 0.3;
  const std::vector<Timbre> timbres(notes.begin(), notes.end());
  dsp::parallel_for(notes.size(), [&](std::size_t index) {
    FramedNote& note = notes[index];
    const Timbre& own = timbres[index];
    std::array<double, kTimbreHarmonics> sum{}, evidence{};
    for (std::size_t n = 0; n < notes.size(); ++n) {
      const double apart = 12 * std::log2(notes[n].note.hz / note.note.hz) / kNearSemitones;
      if (n == index || std::abs(apart) > 3 || notes[n].note.instrument != note.note.instrument)
        continue;
      const Timbre& other = timbres[n];
      const std::size_t size = std::min(own.size, other.size);
      dsp::Trend offset;
      for (std::size_t h = 0; h < size; ++h)
        offset.add(0, own.weight[h] - other.weight[h], own.trust[h] * other.trust[h]);
      double say = other.sureness * std::exp(-apart * apart / 2);
      if (note.note.instrument.empty()) {
        say *= std::exp(-2 * offset.variance()) / 2;
      } else {
        offset.add(0, other.gain - own.gain, kLevelTrust);
      }
      for (std::size_t h = 0; h < size; ++h) {
        sum[h] += say * other.trust[h] * (other.weight[h] + offset.mean_y);
        evidence[h] += say * other.trust[h];
      }
    }
    for (std::size_t h = 0; h < own.size; ++h) {
      const double pull = kPull * std::sqrt(1 - note.clarity[h]) / (evidence[h] + kHalfEvidence);
      note.weight[h] *= std::exp(pull * (sum[h] - evidence[h] * own.weight[h]));
    }
  });
}

}  // namespace partita::notes
