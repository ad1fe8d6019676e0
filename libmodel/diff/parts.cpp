#include "libmodel/diff/parts.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita::diff {
namespace {

constexpr double kFloorShare = 0.01;       // of a part's peak amplitude: 40 dB down
constexpr double kSameKnotSeconds = 1e-4;  // more than rounding, and less than any hop
constexpr double kSameBandwidth = 0.01;    // a share of energy: noise 20 dB under the tone
// How far apart in time two analyses may put one part, in seconds.
constexpr double kOnsetSlack = 0.025, kPartialSlack = 0.01, kAtomSlack = 0.002;

class Fingerprint {
 public:
  template <class T>
  Fingerprint& add(const T* values, std::size_t count) {
    const std::string_view bytes(reinterpret_cast<const char*>(values), count * sizeof(T));
    value = (value ^ std::hash<std::string_view>()(bytes)) * 0x9E3779B97F4A7C15U;
    value ^= value >> 29U;
    return *this;
  }
  /// Rows [first, last) of a layer's frequency, amplitude and phase.
  Fingerprint& add_sinusoids(const auto& layer, std::size_t first, std::size_t last,
                             std::size_t channels) {
    return add(layer.frequency.data() + first, last - first)
        .add(layer.amplitude.data() + first * channels, (last - first) * channels)
        .add(layer.phase.data() + first * channels, (last - first) * channels);
  }

  std::uint64_t value = 0;
};

/// One knot, atom or sinusoid of a transient.
struct Sinusoid {
  Sinusoid(const auto& layer, std::size_t row, std::size_t channels)
      : hz(layer.frequency[row]),
        amplitude(std::span(layer.amplitude).subspan(row * channels, channels)),
        phase(std::span(layer.phase).subspan(row * channels, channels)),
        level(row_amplitude(amplitude, 0, channels)) {}

  double hz;
  std::span<const float> amplitude, phase;
  double level;
};

/// Sums up how pairs of sinusoids differ.
class SinusoidComparison {
 public:
  /// A part's fades and weak channels matter little, so amplitudes are floored at 40 dB below its
  /// peak.
  SinusoidComparison(const Component& a, const Component& b)
      : floor_a_(kFloorShare * a.peak + 1e-20), floor_b_(kFloorShare * b.peak + 1e-20) {}

  void add(const Sinusoid& a, const Sinusoid& b) {
    if (a.level > floor_a_ && b.level > floor_b_) {
      const double cents = a.hz == b.hz ? 0 : cents_of(b.hz) - cents_of(a.hz);
      cents_ += a.level * b.level * cents;
      weight_ += a.level * b.level;
      by_.peak_cents = larger(by_.peak_cents, cents);
    }
    if (a.amplitude.size() != b.amplitude.size()) return add_levels(a.level, b.level);
    for (std::size_t c = 0; c < a.amplitude.size(); ++c) {
      add_levels(a.amplitude[c], b.amplitude[c]);
      if (a.amplitude[c] <= floor_a_ || b.amplitude[c] <= floor_b_) continue;
      by_.radians = larger(by_.radians, dsp::wrap(static_cast<double>(b.phase[c]) - a.phase[c]));
    }
  }

  [[nodiscard]] Deviation result() {
    if (weight_ > 0) by_.cents = cents_ / weight_;
    by_.peak_db = larger(20 * std::log10(most_), 20 * std::log10(least_));
    return by_;
  }

 private:
  void add_levels(double a, double b) {
    const double gain = std::max(b, floor_b_) / std::max(a, floor_a_);
    most_ = std::max(most_, gain);
    least_ = std::min(least_, gain);
  }

  double floor_a_, floor_b_;
  double cents_ = 0, weight_ = 0, most_ = 1, least_ = 1;
  Deviation by_;
};

/// Reads one partial at rising times.
class PartialReader {
 public:
  PartialReader(const Model& model, std::size_t index)
      : knots_(model.partials.knots),
        channels_(model.channels),
        first_(model.partials.offsets[index]),
        times_(std::span(knots_.time).subspan(first_, model.partials.offsets[index + 1] - first_)) {
  }

  [[nodiscard]] std::span<const double> times() const { return times_; }
  [[nodiscard]] Sinusoid knot(std::size_t n) const { return {knots_, first_ + n, channels_}; }
  [[nodiscard]] double bandwidth(std::size_t n) const {
    return knots_.bandwidth.empty() ? 0 : knots_.bandwidth[first_ + n];
  }

  /// Lasts until the next call.
  [[nodiscard]] Sinusoid at(double time) {
    while (next_ + 1 < times_.size() && times_[next_] < time) ++next_;
    if (next_ == 0 || times_[next_] <= time) return knot(next_);
    truncate(piece_, 0);
    truncate(point_, 0);
    piece_.append(knots_, first_ + next_ - 1, first_ + next_ + 1);
    append_knot_at(point_, piece_, time);
    return {point_, 0, channels_};
  }

  /// The mean, weighted by amplitude.
  [[nodiscard]] double mean_bandwidth() const {
    double sum = 0;
    double weight = 1e-30;
    for (std::size_t n = 0; !knots_.bandwidth.empty() && n < times_.size(); ++n) {
      const double span =
          times_[std::min(n + 1, times_.size() - 1)] - times_[n - std::min<std::size_t>(n, 1)];
      sum += span * knot(n).level * bandwidth(n);
      weight += span * knot(n).level;
    }
    return sum / weight;
  }

 private:
  const Knots& knots_;
  std::size_t channels_, first_;
  std::span<const double> times_;
  std::size_t next_ = 0;
  Knots piece_, point_;
};

/// Whether the two have the same knot times, apart from a delay.
bool in_step(std::span<const double> a, std::span<const double> b) {
  const double delay = b.front() - a.front();
  return std::ranges::equal(
      a, b, [delay](double x, double y) { return std::abs(y - x - delay) < kSameKnotSeconds; });
}

Deviation partial_deviation(const Model& a, const Model& b, const Match& match) {
  PartialReader x(a, match.a);
  PartialReader y(b, match.b);
  SinusoidComparison comparison(partial_component(a, match.a), partial_component(b, match.b));
  if (in_step(x.times(), y.times())) {
    for (std::size_t n = 0; n < x.times().size(); ++n) comparison.add(x.knot(n), y.knot(n));
  } else {
    const double start = std::max(x.times().front(), y.times().front());
    const double end = std::min(x.times().back(), y.times().back());
    for (const double time : merged_times(x.times(), y.times())) {
      if (time >= start && time <= end) comparison.add(x.at(time), y.at(time));
    }
  }
  Deviation by = comparison.result();
  const auto label = [](const Model& model, std::size_t p) {
    return model.partials.label.empty() ? kNone : model.partials.label[p];
  };
  if (label(a, match.a) != label(b, match.b)) by.other = "label";
  if (std::abs(x.mean_bandwidth() - y.mean_bandwidth()) > kSameBandwidth) by.other = "bandwidth";
  return by;
}

std::uint64_t partial_fingerprint(const Model& model, std::size_t index) {
  const Partials& partials = model.partials;
  const std::size_t first = partials.offsets[index];
  const std::size_t last = partials.offsets[index + 1];
  Fingerprint print;
  print.add(&partials.knots.time[first], last - first)
      .add_sinusoids(partials.knots, first, last, model.channels);
  if (!partials.knots.bandwidth.empty()) print.add(&partials.knots.bandwidth[first], last - first);
  if (!partials.label.empty() && partials.label[index] != kNone)
    print.add(&partials.label[index], 1);
  return print.value;
}

Deviation atom_deviation(const Model& a, const Model& b, const Match& match) {
  SinusoidComparison comparison(atom_component(a, match.a), atom_component(b, match.b));
  comparison.add({a.atoms, match.a, a.channels}, {b.atoms, match.b, b.channels});
  return comparison.result();
}

std::uint64_t atom_fingerprint(const Model& model, std::size_t index) {
  const Atoms& atoms = model.atoms;
  return Fingerprint()
      .add(&atoms.time[index], 1)
      .add(&atoms.duration[index], 1)
      .add_sinusoids(atoms, index, index + 1, model.channels)
      .value;
}

std::vector<std::size_t> by_frequency(const Transient& transient) {
  std::vector<std::size_t> order(transient.frequency.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t s) { return transient.frequency[s]; });
  return order;
}

Deviation transient_deviation(const Model& a, const Model& b, const Match& match) {
  const Transient& x = a.transients[match.a];
  const Transient& y = b.transients[match.b];
  const Component of_x = transient_component(x);
  const Component of_y = transient_component(y);
  if (x.frequency.size() != y.frequency.size()) {
    const double cents = cents_of(of_y.hz) - cents_of(of_x.hz);
    return {.cents = cents, .peak_cents = cents, .other = "number of sinusoids"};
  }
  SinusoidComparison comparison(of_x, of_y);
  const auto in_x = by_frequency(x);
  const auto in_y = by_frequency(y);
  for (std::size_t s = 0; s < in_x.size(); ++s)
    comparison.add({x, in_x[s], a.channels}, {y, in_y[s], b.channels});
  return comparison.result();
}

std::uint64_t transient_fingerprint(const Model& model, std::size_t index) {
  const Transient& transient = model.transients[index];
  return Fingerprint()
      .add(&transient.time, 1)
      .add(&transient.attack, 1)
      .add(&transient.decay, 1)
      .add_sinusoids(transient, 0, transient.frequency.size(), model.channels)
      .value;
}

/// The rise of its bands follows from the sound, so only an onset's time and kind are compared.
Deviation onset_deviation(const Model& a, const Model& b, const Match& match) {
  return {.other =
              a.onsets[match.a].impulsive == b.onsets[match.b].impulsive ? "" : "impulsiveness"};
}

std::uint64_t onset_fingerprint(const Model& model, std::size_t index) {
  return Fingerprint()
      .add(&model.onsets[index].time, 1)
      .add(&model.onsets[index].impulsive, 1)
      .value;
}

constexpr PartKind kKinds[] = {
    {"onsets", kOnsetSlack, false, [](const Model& model) { return model.onsets.size(); },
     onset_fingerprint,
     [](const Rows& model, std::size_t n) {
       return Component{model.onsets[n].time, model.onsets[n].time};
     },
     onset_deviation},
    {"transients", kOnsetSlack, false, [](const Model& model) { return model.transients.size(); },
     transient_fingerprint,
     [](const Rows& model, std::size_t n) { return transient_component(model.transients[n]); },
     transient_deviation},
    {"partials", kPartialSlack, true, [](const Model& model) { return model.partials.size(); },
     partial_fingerprint, partial_component, partial_deviation},
    {"atoms", kAtomSlack, true, [](const Model& model) { return model.atoms.size(); },
     atom_fingerprint, atom_component, atom_deviation}};

}  // namespace

std::span<const PartKind> part_kinds() { return kKinds; }

}  // namespace partita::diff
