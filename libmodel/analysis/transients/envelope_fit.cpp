#include "libmodel/analysis/transients/envelope_fit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace partita::transients {
namespace {

constexpr double kLongestAttack = 3;    // in decays: b = 7
constexpr std::size_t kBinsPerAge = 6;  // an envelope changes little within a sixth of its age
// Steps of the search, as shares of the decay. Only a close fit is worth the fine one.
constexpr double kFirstStep = 0.25;
constexpr double kCoarseStep = 0.03;
constexpr double kFineStep = 0.002;

}  // namespace

EnvelopeFit::EnvelopeFit(std::span<const float> product, std::span<const float> weight,
                         std::size_t onset, std::size_t narrowest_bin)
    : onset_(static_cast<double>(onset)) {
  for (std::size_t first = 0; first < product.size();) {
    const std::size_t width =
        std::max(narrowest_bin, (first - std::min(first, onset)) / kBinsPerAge);
    const std::size_t last = std::min(first + width, product.size());
    bins_.push_back({0.5 * static_cast<double>(first + last - 1),
                     std::accumulate(product.begin() + first, product.begin() + last, 0.0),
                     std::accumulate(weight.begin() + first, weight.begin() + last, 0.0)});
    first = last;
  }
}

double EnvelopeFit::explained(const Envelope& envelope) const {
  // The Meixner function is very nearly (n + b / 2)^((b - 1) / 2) exp(-n / decay).
  const auto power = static_cast<float>(envelope.attack / envelope.decay);
  double product = 0;
  double weight = 1e-300;
  for (const Bin& bin : bins_) {
    if (bin.centre < envelope.start) continue;
    const auto age =
        static_cast<float>((bin.centre - envelope.start + power + 0.5) / envelope.decay);
    const double g = std::exp(power * std::log(age) - age);
    product += g * bin.product;
    weight += g * g * bin.weight;
  }
  return product * std::abs(product) / weight;
}

Envelope EnvelopeFit::improve(Envelope guess, double longest_decay, bool may_move) const {
  double best = explained(guess);
  const auto attempt = [&](Envelope trial) {
    trial.decay = std::clamp(trial.decay, 2.0, longest_decay);
    trial.attack = std::clamp(trial.attack, 0.0, kLongestAttack * trial.decay);
    trial.start = std::round(std::clamp(trial.start, 0.0, 2 * onset_));
    const double value = explained(trial);
    if (value <= best) return false;
    best = value;
    guess = trial;
    return true;
  };
  const double finest = may_move ? kFineStep : kCoarseStep;
  int trials = 0;
  for (double step = kFirstStep; step > finest && trials < 100; ++trials) {
    bool moved = false;
    for (const double by : {step, -step}) {
      moved |= attempt({guess.start, guess.attack, guess.decay * (1 + by)});
      moved |= attempt({guess.start, guess.attack + by * guess.decay / 2, guess.decay});
      if (!may_move) continue;
      const double shift = std::copysign(std::max(step * onset_, 1.0), by);
      moved |= attempt({guess.start + shift, guess.attack, guess.decay});
      moved |= attempt({guess.start + shift, guess.attack - shift, guess.decay + shift / 2});
    }
    if (!moved) step /= 2;
  }
  return guess;
}

Envelope EnvelopeFit::search(double longest_decay) const {
  Envelope best{onset_, 0, longest_decay};
  double most = explained(best);
  for (int halvings = 0; halvings < 7; ++halvings) {
    const double decay = std::max(std::ldexp(longest_decay, -halvings), 2.0);
    for (const double shape : {0.0, 0.3, 1.0, 2.0}) {
      const Envelope trial{onset_, shape * decay, decay};
      const double value = explained(trial);
      if (value <= most) continue;
      most = value;
      best = trial;
    }
  }
  return improve(best, longest_decay, false);
}

}  // namespace partita::transients
