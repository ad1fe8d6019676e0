#include "libmodel/analysis/atoms/choice.hpp"

#include "libmodel/analysis/atoms/onset_weights.hpp"
#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/atoms/weights.hpp"
#include "libmodel/dsp/trend.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::atoms {
namespace {

// Some 15 dB under the gain at which the coder stops at 64 kb/s. Only a sparse sound gets so far.
constexpr double kLeastGain = hearing::kUsualLambda / 20;
// After this many candidates in a row that are not prominent, what is left is taken to be noise.
constexpr std::size_t kMostNoiseCandidates = 2000;

/// Derrien's weights: the inverse of a straight line through the spectrum of [from, to), in
/// decibels against log frequency.
FrameWeights baseline_weights(const AtomChoice& choice, std::int64_t from, std::int64_t to) {
  const hearing::MaskingModel& masking = choice.masking;
  const std::size_t first = masking.frame_at(from), last = masking.frame_at(to);
  dsp::Trend line;
  for (std::size_t band = 1; band < masking.bands; ++band) {
    double density = 0;
    for (std::size_t f = first; f <= last; ++f) density += masking.masker(f, masking.band_hz(band));
    line.add(std::log(masking.band_hz(band)),
             std::log(density / (last + 1 - first) / masking.loud[first]), 1);
  }
  std::vector<std::vector<float>> weights;
  for (const DictionaryScale& scale : choice.scales) {
    std::vector<float>& row = weights.emplace_back();
    for (std::size_t k = 0; k < scale.bins; ++k) {
      const double level =
          line.mean_y +
          line.slope() * (std::log((k + 0.5) * masking.rate / scale.length) - line.mean_x);
      row.push_back(std::exp(-choice.settings[kWhitening] * level) / masking.loud[first]);
    }
  }
  return [weights](std::size_t scale, std::int64_t, std::span<float> frame) {
    std::ranges::copy(weights[scale], frame.begin());
  };
}

double energy_of(const Audio& sound, std::int64_t first, std::size_t count) {
  return hearing::mean_square(sound, first, first + static_cast<std::int64_t>(count)) * count *
         sound.channels();
}

/// Gives the best atom that is audible and prominent, until the remainder is low enough.
class WantedAtoms {
 public:
  WantedAtoms(const AtomChoice& choice, std::int64_t from, std::int64_t to)
      : choice_(choice),
        first_(from - choice.masking.first),
        count_(to - from),
        masked_(dsp::db_to_power(-choice.settings[kMasking])),
        prominent_(dsp::db_to_power(choice.settings[kProminence])),
        enough_(energy_of(choice.segment.source, from - choice.segment.first, count_) *
                dsp::db_to_power(-choice.settings[kSnr])) {}

  std::optional<Candidate> operator()(Pursuit& pursuit) {
    // Measuring what is left costs a pass, so it waits until the atoms taken could have brought
    // that halfway to the goal.
    if (until_check_ <= 0)
      until_check_ = (energy_of(choice_.remainder, first_, count_) - enough_) / 2;
    std::size_t dull = 0;
    for (std::optional<Candidate> offer; until_check_ > 0 && (offer = pursuit.next());) {
      const bool is_dull = prominent_ > 1 && pursuit.prominence() < prominent_;
      if (is_dull && ++dull > kMostNoiseCandidates) break;
      if (!is_dull && !is_masked(*offer)) {
        until_check_ -= offer->energy;
        return offer;
      }
      pursuit.defer(0);
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] bool is_masked(const Candidate& offer) const {
    const hearing::MaskingModel& masking = choice_.masking;
    const double hz = offer.atom.shape().turns * masking.rate;
    return offer.energy < masked_ * masking.masker(masking.frame_at(offer.atom.centre), hz);
  }

  const AtomChoice& choice_;
  std::int64_t first_;
  std::size_t count_;
  double masked_, prominent_, enough_, until_check_ = 0;
};

}  // namespace

SearchRules AtomChoice::rules(std::int64_t from, std::int64_t to, double count) const {
  const FrameWeights in_frequency =
      settings.on(kBaseline) ? baseline_weights(*this, from, to) : AtomWeights(masking, scales);
  const OnsetWeights in_time{segment.onsets, static_cast<double>(masking.rate), segment.first,
                             settings.on(kGuard),
                             static_cast<float>(dsp::db_to_power(settings[kAttackWeight]))};
  return {[=, this](std::size_t scale, std::int64_t centre, std::span<float> weights) {
            in_frequency(scale, centre, weights);
            in_time.apply(scales[scale], centre, weights);
          },
          kLeastGain, count, WantedAtoms(*this, from, to)};
}

}  // namespace partita::atoms
