// Partials and voices to integers.
#include <map>
#include <optional>

#include "libmodel/analysis/partials/pruning.hpp"
#include "libmodel/coding/encoder/tracks.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::coding {
namespace {

constexpr double kAtomBits = 14;
// The costs of a partial's header and of one knot, in atoms. A knot takes fewer bits than three
// atoms, but must gain that much to beat the atoms that would replace it.
constexpr double kHeaderCost = 3;
constexpr double kKnotCost = 3;
// The square of the step, in radians and nepers, for a knot that scores the threshold.
constexpr double kStepSquared = 0.25;
// Atoms mend a partial's errors in fewer bits than finer knots would take. Beside them, it is
// quantised as if lambda were so many times higher.
constexpr int kBesideAtoms = 40;
// Most partials take more bits than the atoms that they replace, which are about so many a second.
// They are kept for the sake of later stretches and edits, and may cost this share of the bits.
constexpr int kAtomsPerSecond = 12;
constexpr double kSpareShare = 0.1;
// A knot is dropped if interpolation misses it by less than this many steps.
constexpr double kPruning = 0.7;
// The step of frequency moves the phase by this many steps over a typical piece.
constexpr double kFrequencySteps = 4;
// Hearing does not follow phase above this frequency. There it is kept only in a partial so
// prominent that its steps are this fine, as the atoms beside it depend on it.
constexpr double kPhaseLockingHz = 4000;
constexpr double kExactStep = 0.1;
constexpr double kVoiceTolerance = 4;           // steps of 1/256 ERB: 6 cents at 200 Hz
constexpr std::size_t kLongestVoicePiece = 32;  // points; bounds the quadratic search
constexpr Int kLeastPrecision = 6;              // eight steps of phase
constexpr Bounds kFrequencyPrecisions{8, 40};   // steps from 1/16 ERB to what a float holds

double score_of(const Partial& partial, const MaskingModel& masking) {
  double sum = 0;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    const double span =
        partial.time[std::min(k + 1, partial.size() - 1)] - partial.time[k == 0 ? 0 : k - 1];
    sum += masking.weight_at(partial.time[k] * masking.rate, partial.frequency[k]) *
           knot_power(partial, k) * span * masking.rate / 4;
  }
  return sum;
}

Int precision_for(double score, std::size_t knots, double threshold) {
  const double step = std::sqrt(kStepSquared * threshold * knots / score);
  return rounded(2 * std::log2(dsp::kTau / step), {kLeastPrecision, kPrecisionBounds.most});
}

Int frequency_precision_for(const Knots& knots, double step) {
  double squares = 0;
  for (std::size_t k = 0; k + 1 < knots.size(); ++k)
    squares += dsp::square(knots.time[k + 1] - knots.time[k]);
  const double piece = squares / (knots.time.back() - knots.time.front());
  const double hz = knots.frequency[knots.size() / 2];
  const double erb =
      dsp::hz_to_erb(hz + kFrequencySteps * step / (dsp::kTau * piece)) - dsp::hz_to_erb(hz);
  return rounded(-2 * std::log2(erb), kFrequencyPrecisions);
}

/// Each knot's phase is predicted from the knot before as the decoder will have it. A partial
/// without phases starts at `free_phase`. Returns the phase at which it ends.
double quantise_knots(const Knots& knots, double free_phase, QuantisedPartial& coded) {
  const std::size_t channels = knots.channels();
  const Int steps = phase_steps(coded.precision);
  const double step = dsp::kTau / steps;
  const auto angle_index = [&](double angle) {
    return (rounded(dsp::wrap(angle) / step, {-steps, steps}) + 3 * steps / 2) % steps - steps / 2;
  };
  PhaseTrack track;
  for (std::size_t k = 0; k < knots.size(); ++k) {
    QuantisedKnot knot;
    knot.tick = rounded(knots.time[k] / kTickSeconds, kSampleBounds);
    // The last knot may lie on a packet's edge, and must stay there.
    const Int last = rounded(knots.time.back() / kTickSeconds, kSampleBounds);
    if (k > 0) knot.tick = std::max(knot.tick, coded.knots.back().tick + 1);
    if (k > 0 && k + 1 < knots.size() && knot.tick >= last) continue;
    const double time = knot.tick * kTickSeconds;
    if (time > knots.time[k] + 2 * kTickSeconds && k + 1 < knots.size()) continue;
    knot.frequency = rounded(
        dsp::hz_to_erb(knots.frequency[k]) / erb_step(coded.frequency_precision), kIndexBounds);
    const double predicted =
        track.advance(time, erb_value(knot.frequency * erb_step(coded.frequency_precision)));
    const double moved = dsp::kTau * knots.frequency[k] * (time - knots.time[k]);
    const float* phase = &knots.phase[k * channels];
    knot.phases.push_back(coded.has_phase ? angle_index(phase[0] + moved - predicted)
                          : k == 0        ? angle_index(free_phase)
                                          : 0);
    track.correct(knot.phases[0] * step);
    for (std::size_t c = 0; c < channels; ++c) {
      knot.levels.push_back(level_index(knots.amplitude[k * channels + c], step));
      if (c > 0) knot.phases.push_back(angle_index(phase[c] - phase[0]));
    }
    if (coded.has_bandwidth)
      knot.bandwidth = rounded(kBandwidthSteps * std::sqrt(knots.bandwidth[k]), {0, 32});
    coded.knots.push_back(std::move(knot));
  }
  return track.phase();
}

std::vector<VoicePoint> quantise_voice(const Voice& voice) {
  std::vector<double> steps;
  for (const float hz : voice.fundamental) steps.push_back(dsp::hz_to_erb(hz) * kVoiceStepsPerErb);
  const auto is_straight = [&](std::size_t from, std::size_t to) {
    for (std::size_t n = from + 1; n < to; ++n) {
      const double share = (voice.time[n] - voice.time[from]) / (voice.time[to] - voice.time[from]);
      if (std::abs(std::lerp(steps[from], steps[to], share) - steps[n]) > kVoiceTolerance)
        return false;
    }
    return to - from <= kLongestVoicePiece;
  };
  std::vector<VoicePoint> points;
  for (std::size_t n = 0, kept = 0; n < steps.size(); ++n) {
    const bool is_end = n == 0 || n + 1 == steps.size();
    if (!is_end && is_straight(kept, n + 1)) continue;
    kept = n;
    const Int tick = rounded(voice.time[n] / kTickSeconds, kSampleBounds);
    if (n == 0 || tick > points.back().tick)
      points.push_back({tick, rounded(steps[n], kIndexBounds)});
  }
  return points;
}

/// The part of a voice from `start` to `end`.
Voice voice_between(const Voice& voice, double start, double end) {
  Voice part;
  part.time = {std::clamp(voice.time.front(), start, end)};
  std::ranges::copy_if(voice.time, std::back_inserter(part.time),
                       [&](double time) { return time > part.time.front() && time < end; });
  if (voice.time.back() >= end && end > part.time.back()) part.time.push_back(end);
  for (const double time : part.time) part.fundamental.push_back(fundamental_at(voice, time));
  return part;
}

std::pair<double, double> seconds_of(const PacketSpan& span, std::size_t packet) {
  return {span.packets[packet].first_tick() * kTickSeconds, span.end_tick(packet) * kTickSeconds};
}

/// Adds a piece of the partial to each packet that it sounds in. `shared` is what they all have.
void cut_into_packets(const Knots& knots, const QuantisedPartial& shared, const Model& model,
                      PacketSpan& span) {
  double phase = 0;
  for (std::size_t p = 0; p < span.packets.size(); ++p) {
    const auto [start, end] = seconds_of(span, p);
    const Knots piece = excerpt(knots, start, end);
    if (piece.size() < 2 || piece.time.back() - piece.time.front() < kTickSeconds) continue;
    QuantisedPartial& coded = span.packets[p].partials.emplace_back(shared);
    phase = quantise_knots(piece, phase, coded);
    if (coded.onset == kNone) continue;
    const auto& onsets = span.packets[p].onsets;
    const auto own = std::ranges::find(
        onsets, rounded(model.onsets[coded.onset].time * model.rate, kSampleBounds),
        &QuantisedOnset::sample);
    coded.onset = own == onsets.end() ? kNone : own - onsets.begin();
  }
}

/// How a partial would be coded.
struct PartialPlan {
  std::size_t row = 0;
  Knots knots;
  QuantisedPartial shared;  ///< by its pieces
  double loudness = 0;      ///< between its energy and its weighted energy, on any scale
  double extra_bits = 0;    ///< an estimate of what it takes beyond the atoms that could replace it
};

/// Nothing if the partial is not worth its bits.
std::optional<PartialPlan> plan_of(const Partials& partials, std::size_t row,
                                   const MaskingModel& masking, const PartialRules& rules,
                                   const PacketSpan& span) {
  const double threshold = kAtomBits * rules.lambda;
  Partial partial = partials.at(row);
  static_cast<Knots&>(partial) =
      excerpt(partial, seconds_of(span, 0).first, seconds_of(span, span.packets.size() - 1).second);
  if (partial.size() < 2) return std::nullopt;
  const double score = score_of(partial, masking);
  if (!(score > threshold * kHeaderCost)) return std::nullopt;
  const auto step_of = [](Int precision) { return dsp::kTau / phase_steps(precision); };

  QuantisedPartial to;
  to.has_phase =
      rules.phase == PhaseChoice::kAlways ||
      (rules.phase == PhaseChoice::kWhereHeard &&
       (partial.voice != kNone || std::ranges::min(partial.frequency) < kPhaseLockingHz ||
        step_of(precision_for(score, partial.size(), threshold)) < kExactStep));
  const double coarse = threshold * (rules.yields && to.has_phase ? kBesideAtoms : 1);
  Knots knots =
      partials::pruned(partial, kPruning * step_of(precision_for(score, partial.size(), coarse)));
  if (score < threshold * (kHeaderCost + kKnotCost * knots.size())) return std::nullopt;
  to.precision = precision_for(score, knots.size(), coarse);
  to.frequency_precision = frequency_precision_for(knots, step_of(to.precision));
  to.has_bandwidth = std::ranges::any_of(knots.bandwidth, [](float share) { return share > 0; });
  to.label = partial.label;
  to.voice = partial.voice;
  to.harmonic = partial.harmonic;
  to.onset = partial.onset;
  // A level and a phase each take about half the precision, in a knot as in an atom.
  const double bits_each = kAtomBits / 2 + 1.0 * to.precision * knots.channels();
  const double atoms = kAtomsPerSecond * (knots.time.back() - knots.time.front());
  const double extra_bits = bits_each * std::max(1.0 + knots.size() - atoms, 0.0);
  const double loudness = std::sqrt(score * energy(knots));
  return PartialPlan{row, std::move(knots), std::move(to), loudness, extra_bits};
}

}  // namespace

void drop_voices(Quantised& packet) {
  packet.voices.clear();
  std::erase_if(packet.partials, [](const QuantisedPartial& p) { return p.voice != kNone; });
}

Partials quantise_partials(const Model& model, const MaskingModel& masking,
                           const PartialRules& rules, PacketSpan& span) {
  std::vector<PartialPlan> plans;
  for (std::size_t row = 0; row < model.partials.size(); ++row) {
    if (auto plan = plan_of(model.partials, row, masking, rules, span))
      plans.push_back(*std::move(plan));
  }
  std::ranges::stable_sort(plans, {},
                           [](const PartialPlan& p) { return p.extra_bits / p.loudness; });
  Partials without_phase;
  double spare_bits = rules.yields ? kSpareShare * rules.span_bits : HUGE_VAL;
  for (const PartialPlan& plan : plans) {
    if (plan.extra_bits > spare_bits) continue;
    spare_bits -= plan.extra_bits;
    cut_into_packets(plan.knots, plan.shared, model, span);
    if (!plan.shared.has_phase) without_phase.push_back(model.partials.at(plan.row));
  }
  for (std::size_t p = 0; p < span.packets.size(); ++p) {
    Quantised& coded = span.packets[p];
    std::ranges::stable_sort(coded.partials, {}, [](const QuantisedPartial& partial) {
      return partial.knots.front().tick;
    });
    const auto [start, end] = seconds_of(span, p);
    std::map<Int, Int> numbers;
    for (QuantisedPartial& partial : coded.partials) {
      if (partial.voice == kNone) continue;
      const auto [number, fresh] = numbers.try_emplace(partial.voice, std::ssize(coded.voices));
      if (fresh)
        coded.voices.push_back(
            quantise_voice(voice_between(model.voices[partial.voice], start, end)));
      partial.voice = number->second;
    }
  }
  return without_phase;
}

}  // namespace partita::coding
