#include "libmodel/notes/heterodyne.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "libmodel/dsp/scatter.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/notes/harmonic_series.hpp"

namespace partita::notes {
namespace {

constexpr std::size_t kVoters = 6;  // enough for a median to outvote a room's resonances
constexpr std::size_t kHop = 28;    // samples between sums: 2.5 ms

struct Harmonic {
  double multiple, trust;
};

/// Those up to `highest` that say most about the fundamental.
std::vector<Harmonic> telling_harmonics(const FramedNote& note, std::size_t highest, int rate) {
  std::vector<std::pair<double, Harmonic>> ranked;
  for (std::size_t h = 0; h < std::min(highest, note.weight.size()); ++h) {
    const double multiple = multiple_of(note.note.stiffness, h + 1);
    const double trust = dsp::square(dsp::square(note.clarity[h]));
    if (multiple * note.note.hz < 0.45 * rate)
      ranked.emplace_back(-trust * note.weight[h] * multiple, Harmonic{multiple, trust});
  }
  std::ranges::stable_sort(ranked, {}, &std::pair<double, Harmonic>::first);
  std::vector<Harmonic> chosen;
  for (std::size_t n = 0; n < std::min(ranked.size(), kVoters); ++n)
    chosen.push_back(ranked[n].second);
  return chosen;
}

/// The sum over each hop of each channel of `sound`, shifted down by `hz` for that hop.
std::vector<std::vector<dsp::Complex>> shifted_down(const Audio& sound, std::span<const double> hz,
                                                    double multiple) {
  const int rate = sound.rate();
  std::vector sums(sound.channels(), std::vector<dsp::Complex>(hz.size()));
  double phase = 0;
  for (std::size_t n = 0; n < hz.size(); ++n) {
    // Goertzel's recursion, which leaves the sum turned to the end of the hop.
    const double angle = dsp::kTau * multiple * hz[n] / rate;
    const dsp::Complex step = std::polar(1.0F, static_cast<float>(angle));
    phase = dsp::wrap(phase + angle * kHop);
    const dsp::Complex back = std::polar(1.0F, static_cast<float>(-phase));
    for (std::size_t c = 0; c < sound.channels(); ++c) {
      float last = 0;
      float before = 0;
      for (const float sample : sound[c].subspan(n * kHop, kHop))
        before = std::exchange(last, (sample - before) + 2 * step.real() * last);
      sums[c][n] = (last * step - before) * back;
    }
  }
  return sums;
}

}  // namespace

void refine_pitch(FramedNote& framed, const dsp::Chunk& sound, double window_seconds) {
  Note& note = framed.note;
  const int rate = sound.audio.rate();
  const double hop_seconds = static_cast<double>(kHop) / rate;
  const double from = std::max(note.start, static_cast<double>(sound.first) / rate);
  const double to = std::min(note.end, static_cast<double>(sound.end()) / rate);
  std::vector<double> times;
  for (double step = std::ceil(from / kStep); step * kStep <= to; ++step)
    times.push_back(step * kStep);
  if (times.empty()) return;
  const std::vector<float> window = dsp::hann(2 * std::lround(window_seconds / hop_seconds / 2));
  const dsp::Sample first = dsp::to_samples(from - window_seconds / 2 - 2 * hop_seconds, rate);
  const std::size_t hops = std::lround((to - from) / hop_seconds) + window.size() + 6;
  const Audio excerpt = sound.audio.slice(first - sound.first, hops * kHop);
  const auto time_of = [&](double hop) { return (first + (hop + 0.5) * kHop) / rate; };

  // While the contour is still rough, only the low harmonics stay within the window's band.
  for (const std::size_t highest : {3, 8, 12}) {
    std::vector<double> hz(hops);
    for (std::size_t n = 0; n < hops; ++n) hz[n] = fundamental_at(note, time_of(n));
    std::vector<std::vector<dsp::Weighted>> errors(times.size());
    for (const auto [multiple, trust] : telling_harmonics(framed, highest, rate)) {
      std::vector<std::complex<double>> advance(times.size());
      for (const std::vector<dsp::Complex>& sums : shifted_down(excerpt, hz, multiple)) {
        const std::size_t half = window.size() / 2;
        const auto smoothed = [&](std::size_t centre) -> std::complex<double> {
          return std::transform_reduce(window.begin(), window.end(), sums.begin() + (centre - half),
                                       dsp::Complex());
        };
        for (std::size_t n = 0; n < times.size(); ++n) {
          const std::size_t before =
              std::clamp<double>((times[n] - time_of(0)) / hop_seconds, half, hops - half - 1);
          advance[n] += smoothed(before + 1) * std::conj(smoothed(before));
        }
      }
      for (std::size_t n = 0; n < times.size(); ++n) {
        const double size = std::sqrt(dsp::power(advance[n]));
        errors[n].push_back({std::arg(dsp::Complex(advance[n] / (size + 1e-300))) /
                                 (dsp::kTau * hop_seconds * multiple),
                             trust * multiple * std::sqrt(size)});
      }
    }
    if (errors[0].empty()) continue;
    std::vector<float> fundamental(times.size());
    for (std::size_t n = 0; n < times.size(); ++n) {
      const double old = fundamental_at(note, times[n]);
      const double most = std::min(1 / window_seconds, old / 8);  // the window passes no more
      fundamental[n] = old + std::clamp(dsp::scatter_of(std::move(errors[n])).median, -most, most);
    }
    // The window cannot see what changes from one point to the next, so that would only build up.
    note.time = times;
    note.fundamental = fundamental;
    for (std::size_t n = 1; n + 1 < times.size() && highest < 12; ++n)
      note.fundamental[n] = (fundamental[n - 1] + 2 * fundamental[n] + fundamental[n + 1]) / 4;
  }
}

}  // namespace partita::notes
