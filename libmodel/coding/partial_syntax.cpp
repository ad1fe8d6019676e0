// Voices and partials in the stream: each value is predicted along its track.
#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

/// Codes rising ticks by how their spacing changes.
class TickCoder {
 public:
  TickCoder(Field field, Int origin) : field_(field), last_(origin) {}

  void transfer(Symbols& symbols, Int& tick, bool is_last) {
    const Int place = is_last && count_ > 0 ? 5 : std::min<Int>(count_, 4);
    symbols.difference(field_, {place, size_class(surprise_, 12), size_class(spacing_, 20)}, tick,
                       last_ + spacing_,
                       {count_ == 0 ? kSampleBounds.least : last_ + 1, kSampleBounds.most});
    if (count_++ > 0) {
      surprise_ = std::abs(tick - last_ - spacing_);
      spacing_ = tick - last_;
    }
    last_ = tick;
  }

 private:
  Field field_;
  Int last_, spacing_ = 0, surprise_ = 0, count_ = 0;
};

class KnotCoder {
 public:
  KnotCoder(Symbols& symbols, const QuantisedPartial& partial, const Header& header)
      : symbols_(symbols),
        partial_(partial),
        starts_in_phase_(header.version > 1),
        steps_(phase_steps(partial.precision)),
        levels_(header.channels),
        phases_(header.channels) {}

  void transfer(QuantisedKnot& knot, bool is_last) {
    place_ = is_last && place_ >= 0 ? 4 : std::min<Int>(place_ + 1, 3);
    knot.levels.resize(levels_.size());
    knot.phases.resize(levels_.size());
    symbols_.difference(Field::kKnotFrequency,
                        {place_, signed_class(glide_, 14),
                         place_ == 0 ? 32 + partial_.frequency_precision : partial_.precision},
                        knot.frequency, frequency_, kIndexBounds);
    glide_ = place_ == 0 ? 0 : knot.frequency - frequency_;
    frequency_ = knot.frequency;
    transfer_levels(knot.levels);
    transfer_phases(knot.phases);
    if (!partial_.has_bandwidth) return;
    symbols_.difference(Field::kKnotBandwidth, {bandwidth_}, knot.bandwidth, bandwidth_, {0, 32});
    bandwidth_ = knot.bandwidth;
  }

  /// The level of the partial before, which the first knot that sounds is predicted from.
  Int first_level = 0;

 private:
  void transfer_levels(std::vector<Int>& levels) {
    Int change = 0;
    for (std::size_t c = 0; c < levels.size(); ++c) {
      const Field field = c == 0 ? Field::kKnotAmplitude : Field::kKnotSide;
      const bool before_silent = c > 0 && levels[c - 1] == 0;
      if (symbols_.flag(field, {before_silent ? 127 : 120 + place_}, levels[c] == 0)) continue;
      const bool fresh = levels_[c] == 0;
      const Int predicted = !fresh ? levels_[c] + change : c > 0 ? levels[c - 1] : first_level;
      symbols_.difference(
          field,
          {fresh ? 5 : place_, signed_class(c == 0 ? slope_ : change, 10), partial_.precision},
          levels[c], predicted, {1, kLevelBounds.most});
      if (c == 0) slope_ = change = fresh ? 0 : levels[c] - predicted;
      if (c == 0 && fresh) first_level = levels[c];
      levels_[c] = levels[c];
    }
  }

  /// Phases lie in [-steps / 2, steps / 2), and so does each difference that is coded.
  void transfer_phases(std::vector<Int>& phases) {
    const Bounds circle{-steps_ / 2, steps_ / 2 - 1};
    const auto wrap = [&](Int x) { return (x + 3 * steps_ / 2) % steps_ - steps_ / 2; };
    if (partial_.has_phase || (place_ == 0 && starts_in_phase_)) {
      symbols_.difference(Field::kKnotPhase,
                          {place_, signed_class(phases_[0], 10), partial_.precision}, phases[0], 0,
                          circle);
      phases_[0] = phases[0];
    }
    for (std::size_t c = 1; c < phases.size(); ++c) {
      Int change = wrap(phases[c] - phases_[c]);
      symbols_.difference(Field::kKnotSide,
                          {8 + place_, 32 + size_class(drift_, 10), 32 + partial_.precision},
                          change, 0, circle);
      drift_ = std::abs(change);
      phases[c] = phases_[c] = wrap(phases_[c] + change);
    }
  }

  Symbols& symbols_;
  const QuantisedPartial& partial_;
  bool starts_in_phase_;  ///< even if it then runs free, so that it can follow on from a packet
  Int steps_;
  Int place_ = -1, frequency_ = 0, glide_ = 0, slope_ = 0, drift_ = 0, bandwidth_ = 0;
  std::vector<Int> levels_, phases_;
};

void transfer_tag(Symbols& symbols, Int context, Int& tag, Int& last, Bounds bounds) {
  if (symbols.flag(Field::kPartialTag, {context}, tag == kNone)) return;
  symbols.difference(Field::kPartialTag, {4 + context}, tag, last, bounds);
  last = tag;
}

}  // namespace

BitRegion region_of(std::span<const VoicePoint> points, std::size_t point, Int harmonic) {
  const double hz = harmonic * erb_value(points[point].frequency / kVoiceStepsPerErb);
  return {points[point - (point > 0)].tick * kTickSeconds, points[point].tick * kTickSeconds, hz,
          hz};
}

void transfer_voice(Symbols& symbols, std::vector<VoicePoint>& points, Int origin) {
  TickCoder clock(Field::kVoiceTime, origin);
  Int step = 0;
  symbols.list(Field::kVoiceTime, 127, points, 1, [&](std::size_t n) {
    clock.transfer(symbols, points[n].tick, false);
    const Int before = n == 0 ? 0 : points[n - 1].frequency;
    symbols.difference(Field::kVoiceFrequency, {n == 0 ? 127 : signed_class(step, 16)},
                       points[n].frequency, before, kIndexBounds);
    step = n == 0 ? 0 : points[n].frequency - before;
    symbols.locate([&] { return region_of(points, n, 1); });
  });
}

void transfer_partials(Symbols& symbols, Quantised& model) {
  symbols.list(Field::kVoiceTime, 126, model.voices, 0, [&](std::size_t n) {
    transfer_voice(symbols, model.voices[n],
                   n == 0 ? model.first_tick() : model.voices[n - 1].front().tick);
  });

  std::array<Int, 4> tags{};
  Int start = model.first_tick();
  Int level = 0;  // in steps of the finest precision
  symbols.list(Field::kPartialHeader, 127, model.partials, 0, [&](std::size_t p) {
    QuantisedPartial& partial = model.partials[p];
    symbols.natural(Field::kPartialHeader, {0}, partial.precision, kPrecisionBounds);
    symbols.difference(Field::kPartialHeader, {1}, partial.frequency_precision, partial.precision,
                       {0, 40});
    partial.has_phase = symbols.flag(Field::kPartialHeader, {partial.precision}, partial.has_phase);
    partial.has_bandwidth = symbols.flag(Field::kPartialHeader, {2}, partial.has_bandwidth);
    transfer_tag(symbols, 0, partial.label, tags[0], {kSignedBounds.least, kSignedBounds.most - 1});
    transfer_tag(symbols, 1, partial.voice, tags[1], {0, std::ssize(model.voices) - 1});
    transfer_tag(symbols, 2, partial.harmonic, tags[2], {0, 1000000});
    transfer_tag(symbols, 3, partial.onset, tags[3], {0, std::ssize(model.onsets) - 1});

    Int count = std::ssize(partial.knots);
    symbols.natural(Field::kPartialHeader, {3}, count, {1, kIndexBounds.most});
    const Int coarseness = phase_steps(kPrecisionBounds.most) / phase_steps(partial.precision);
    TickCoder clock(Field::kKnotTime, start);
    KnotCoder knots(symbols, partial, model);
    knots.first_level = level / coarseness;
    for (Int k = 0; k < count; ++k) {
      if (symbols.reading()) partial.knots.emplace_back();
      clock.transfer(symbols, partial.knots[k].tick, k + 1 == count);
      knots.transfer(partial.knots[k], k + 1 == count);
      symbols.locate([&] {
        const double hz =
            erb_value(partial.knots[k].frequency * erb_step(partial.frequency_precision));
        return BitRegion{partial.knots[k - (k > 0)].tick * kTickSeconds,
                         partial.knots[k].tick * kTickSeconds, hz, hz};
      });
    }
    start = partial.knots.front().tick;
    level = knots.first_level * coarseness;
  });
}

}  // namespace partita::coding
