// Noise and the residual have no parts to pair, so they differ over spans of time.
#include <algorithm>

#include "libmodel/diff/parts.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita::diff {
namespace {

constexpr float kSpectrumFloor = 1e-6F;  // 60 dB under the strongest band, where a fit is loose
constexpr float kSameCoherence = 0.05F;  // a distance between complex coherences
constexpr int kBlocksPerSecond = 50;     // of a residual; sets how closely a change is placed

/// The two layers over a short time.
struct Moment {
  double start = 0, end = 0;
  double power_a = 0, power_b = 0;
  double peak_db = 0;
  const char* other = "";
};

/// Joins the moments that differ into spans.
std::vector<Change> spans_of(std::span<const Moment> moments, const Tolerances& tolerances) {
  constexpr double kLongestPause = 0.05;  // s; a few noise frames, so that one edit is one span
  const double floor = dsp::db_to_power(tolerances.floor_db);
  std::vector<Change> changes;
  double energy_a = 0;
  double energy_b = 0;
  for (const Moment& moment : moments) {
    const double power = std::max(moment.power_a, moment.power_b);
    if (power <= floor || (std::abs(moment.peak_db) <= tolerances.db && *moment.other == 0))
      continue;
    const auto kind = moment.power_a == 0   ? Change::Kind::kAdded
                      : moment.power_b == 0 ? Change::Kind::kRemoved
                                            : Change::Kind::kChanged;
    if (changes.empty() || changes.back().kind != kind ||
        moment.start > changes.back().place.end + kLongestPause) {
      changes.push_back({kind, {moment.start}, {}, {}, {}});
      energy_a = energy_b = 0;
    }
    Change& change = changes.back();
    const double seconds = std::max(moment.end - moment.start, 1e-9);
    energy_a += moment.power_a * seconds;
    energy_b += moment.power_b * seconds;
    change.place.end = moment.end;
    change.place.peak = std::max(change.place.peak, std::sqrt(power));
    change.place.energy = std::max(energy_a, energy_b);
    if (kind != Change::Kind::kChanged) continue;
    change.by.db = 10 * std::log10(energy_b / energy_a);
    change.by.peak_db = larger(change.by.peak_db, moment.peak_db);
    if (*moment.other != 0) change.by.other = moment.other;
  }
  return changes;
}

std::vector<Change> whole_layer(const Model& model, Layer layer, Change::Kind kind,
                                const char* other = "") {
  const double energy = layer_energy(model, layer);
  const double level = model.length == 0 ? 0 : std::sqrt(energy / model.seconds());
  return {{kind, {0, model.seconds(), 0, level, energy}, {}, {}, {.other = other}}};
}

double noise_power(const Model& model, double time) {
  return dsp::square(
      row_amplitude(model.noise.gain, nearest_frame(model.noise, time), model.channels));
}

bool same_frame(const Model& a, std::size_t i, const Model& b, std::size_t j) {
  const auto row = [](const Noise& noise, const std::vector<float>& column, std::size_t frame) {
    const std::size_t width = column.size() / noise.size();
    return std::span(column).subspan(frame * width, width);
  };
  return std::ranges::all_of(
      std::array{&Noise::gain, &Noise::reflection, &Noise::coherence, &Noise::coherence_phase},
      [&](auto column) {
        return std::ranges::equal(row(a.noise, a.noise.*column, i),
                                  row(b.noise, b.noise.*column, j));
      });
}

/// Compares two noise layers at rising times, in one thread.
class NoiseComparison {
 public:
  NoiseComparison(const Model& a, const Model& b, std::span<const double> hz)
      : a_(a), b_(b), hz_(hz), of_a_(a, hz), of_b_(b, hz) {}

  void measure(double time, Moment& moment) {
    const std::size_t i = nearest_frame(a_.noise, time);
    const std::size_t j = nearest_frame(b_.noise, time);
    const bool together = std::abs(a_.noise.time[i] - b_.noise.time[j]) < 1e-6;
    if (together && a_.rate == b_.rate && a_.noise.warp == b_.noise.warp &&
        same_frame(a_, i, b_, j))
      return;
    moment.power_a = noise_power(a_, time);
    moment.power_b = noise_power(b_, time);
    // Frames on either side of an onset are so close that a rounded time would fall between them.
    const auto a = of_a_.at(together ? a_.noise.time[i] : time);
    const auto b = of_b_.at(together ? b_.noise.time[j] : time);
    const float floor =
        kSpectrumFloor * std::max(std::ranges::max(a), std::ranges::max(b)) + 1e-36F;
    float most = 1;
    float least = 1;
    for (std::size_t n = 0; n < std::max(a.size(), b.size()); ++n) {
      const float gain = std::max(b[n % b.size()], floor) / std::max(a[n % a.size()], floor);
      most = std::max(most, gain);
      least = std::min(least, gain);
    }
    moment.peak_db = larger(dsp::power_to_db(most), dsp::power_to_db(least));
    for (std::size_t c = 1; c < std::min(a_.channels, b_.channels); ++c) {
      if (std::ranges::any_of(hz_, [&](double hz) {
            return dsp::power(coherence_at(a_, i, c, hz) - coherence_at(b_, j, c, hz)) >
                   dsp::square(kSameCoherence);
          })) {
        moment.other = "coherence";
      }
    }
  }

 private:
  const Model& a_;
  const Model& b_;
  std::span<const double> hz_;
  NoiseSpectrum of_a_, of_b_;
};

/// Whether the two put every moment and frequency in the same place.
bool alike(const Warp& a, const Warp& b, double seconds, const Tolerances& tolerances) {
  std::vector<double> times{0, seconds};
  for (const Warp* warp : {&a, &b}) {
    for (const auto& anchor : warp->time.anchors()) times.push_back(anchor.source);
    for (const auto& point : warp->pitch.points()) times.push_back(point.time);
    for (const auto& point : warp->formant.points()) times.push_back(point.time);
  }
  return std::ranges::all_of(times, [&](double time) {
    time = std::clamp(time, 0.0, seconds);
    const auto cents = [time](const PitchCurve& x, const PitchCurve& y) {
      return std::abs(1200 * std::log2(x.at(time) / y.at(time)));
    };
    return 1000 * std::abs(a.time.to_target(time) - b.time.to_target(time)) <= tolerances.ms &&
           std::max(cents(a.pitch, b.pitch), cents(a.formant, b.formant)) <= tolerances.cents;
  });
}

}  // namespace

std::vector<Change> noise_changes(const Model& a, const Model& b, const Tolerances& tolerances) {
  if (a.noise.empty() && b.noise.empty()) return {};
  if (a.noise.empty()) return whole_layer(b, Layer::kNoise, Change::Kind::kAdded);
  if (b.noise.empty()) return whole_layer(a, Layer::kNoise, Change::Kind::kRemoved);
  const std::vector<double> hz = hearing::erb_grid(1, 1, 0.5 * std::min(a.rate, b.rate));

  constexpr std::size_t kPerTask = 512;
  const std::vector<double> times = merged_times(a.noise.time, b.noise.time);
  std::vector<Moment> moments(times.size());
  dsp::parallel_for((times.size() + kPerTask - 1) / kPerTask, [&](std::size_t task) {
    NoiseComparison comparison(a, b, hz);
    for (std::size_t n = task * kPerTask; n < std::min((task + 1) * kPerTask, times.size()); ++n) {
      moments[n].start = (times[n - std::min<std::size_t>(n, 1)] + times[n]) / 2;
      moments[n].end = (times[n] + times[std::min(n + 1, times.size() - 1)]) / 2;
      comparison.measure(times[n], moments[n]);
    }
  });
  return spans_of(moments, tolerances);
}

std::vector<Change> residual_changes(const Model& a, const Model& b, const Tolerances& tolerances) {
  if (!a.residual)
    return b.residual ? whole_layer(b, Layer::kResidual, Change::Kind::kAdded)
                      : std::vector<Change>();
  if (!b.residual) return whole_layer(a, Layer::kResidual, Change::Kind::kRemoved);
  const Audio& x = a.residual->samples;
  const Audio& y = b.residual->samples;
  if (x.rate() != y.rate() || x.channels() != y.channels()) {
    return whole_layer(a, Layer::kResidual, Change::Kind::kChanged, "waveform");
  }
  if (!alike(a.residual->warp, b.residual->warp, std::max(x.seconds(), y.seconds()), tolerances)) {
    return whole_layer(a, Layer::kResidual, Change::Kind::kChanged, "time map or pitch curve");
  }
  const std::size_t block = x.rate() / kBlocksPerSecond;
  const TimeMap& map = a.residual->warp.time;
  std::vector<Moment> moments;
  for (std::size_t first = 0; first < std::max(x.length(), y.length()); first += block) {
    const Audio from = x.slice(static_cast<std::int64_t>(first), block);
    const Audio to = y.slice(static_cast<std::int64_t>(first), block);
    if (from == to) continue;
    Moment moment{map.to_target(static_cast<double>(first) / x.rate()),
                  map.to_target(static_cast<double>(first + block) / x.rate())};
    const double share = 1.0 / static_cast<double>(block * x.channels());
    double product = 0;
    for (std::size_t c = 0; c < x.channels(); ++c) {
      moment.power_a += share * dsp::dot(from[c], from[c]);
      moment.power_b += share * dsp::dot(to[c], to[c]);
      product += share * dsp::dot(from[c], to[c]);
    }
    moment.peak_db = dsp::power_to_db(moment.power_b) - dsp::power_to_db(moment.power_a);
    // The angle between two waveforms plays the part of a difference in phase.
    const double least = std::cos(std::min(tolerances.radians, dsp::kPi)) - 1e-6;
    if (product < least * std::sqrt(moment.power_a * moment.power_b)) moment.other = "waveform";
    moments.push_back(moment);
  }
  return spans_of(moments, tolerances);
}

}  // namespace partita::diff
