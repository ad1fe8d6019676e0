#include "libmodel/coding/encoder/rate_control.hpp"

namespace partita::coding {
namespace {

// A span's share of the bytes is this power of the share that would keep lambda where it was, as
// later spans may be like this one or like the earlier ones.
constexpr double kSharing = 0.6;
constexpr double kMostShare = 2;        // of an even share
constexpr double kMostBorrowed = 0.15;  // of the later spans' bytes
constexpr double kMemory = 0.9;         // for each span: about a minute
// How far a span's size may miss its target. The next span makes up for it, so the last must be
// closer.
constexpr double kLeeway = 0.12, kLeewayAtLast = 0.004;
constexpr double kMostTrimmed = 0.04;  // a larger excess takes another round
constexpr double kLongestStep = 16;    // in lambda, as the expected size is rough so far off
constexpr int kMostRounds = 6;         // then the atoms are trimmed, however far off the size is
constexpr int kMostSteps = 60;         // a span takes about five

struct ByteBudget {
  double least = 0, target = 0, most = 0;
};

/// The least lambda within `kLongestStep` of `near` at which the span is expected to fit `bytes`.
double lambda_for(const SpanCoder& coder, double bytes, std::optional<double> near) {
  double low = near ? std::max(*near / kLongestStep, kLowestLambda) : kLowestLambda;
  double high = near ? std::min(*near * kLongestStep, kHighestLambda) : kHighestLambda;
  if (coder.expected_bytes(low) <= bytes) return low;
  while (high > 1.001 * low) {
    const double middle = std::sqrt(low * high);
    (coder.expected_bytes(middle) > bytes ? low : high) = middle;
  }
  return high;
}

/// The starts that have proved too rich and too poor for the budget. Each new one lies well
/// between.
class Bracket {
 public:
  explicit Bracket(double start) : start_(start) {}

  /// Where to start again, as the last start does not serve `wanted`. Nothing if it is the best.
  std::optional<double> next(double wanted, double range) {
    const bool is_over = wanted > start_;
    (is_over ? low_ : high_) = start_;
    if (is_over && low_ >= high_) high_ = HUGE_VAL;
    if (high_ < range * low_) return is_over ? std::optional(start_ = high_) : std::nullopt;
    const double margin = low_ > 0 && high_ < HUGE_VAL ? std::pow(high_ / low_, 0.25) : 1;
    return start_ = std::clamp(wanted, low_ * margin, high_ / margin);
  }

 private:
  double start_, low_ = 0, high_ = HUGE_VAL;
};

/// The search on lambda. Each step goes to where the steps so far expect the target.
CodedSpan within(SpanCoder& coder, const ByteBudget& budget) {
  CodedSpan best = coder.empty();
  if (best.bytes() >= budget.least) return best;
  coder.limit(budget.target);
  double lambda = lambda_for(coder, budget.target, {});
  Bracket starts(lambda);
  coder.start(lambda);
  std::vector<double> trimmed_sizes;
  for (int step = 0; step < kMostSteps; ++step) {
    if (coder.is_finished()) {
      const double bytes = coder.coded().bytes();
      const bool fits = bytes <= budget.most;
      const bool is_late = coder.is_trimming() ? std::ranges::count(trimmed_sizes, bytes) > 0
                                               : coder.rounds() >= kMostRounds;
      if (fits && bytes >= best.bytes()) best = coder.coded();
      if (fits && (bytes >= budget.least || lambda == kLowestLambda || is_late)) break;
      if (!fits && (is_late || bytes < (1 + kMostTrimmed) * budget.most)) coder.end_rounds();
      if (coder.is_trimming()) trimmed_sizes.push_back(bytes);
    }
    // Trimming only drops atoms, so the rounds aim a little high.
    const bool is_round = coder.has_atoms() && coder.rounds() > 0 && !coder.is_trimming();
    const double aim =
        std::max(budget.target, is_round ? (1 + kMostTrimmed / 3) * budget.least : 0);
    lambda = lambda_for(coder, aim, lambda);
    const auto start = coder.serves(lambda) ? std::nullopt : starts.next(lambda, coder.range());
    if (start) {
      coder.start(lambda = *start);
    } else {
      coder.step(lambda);
    }
  }
  return best;
}

}  // namespace

CodedSpan RateControl::code(SpanCoder& coder, double samples) {
  ByteBudget budget{(1 - 2 * kLeewayAtLast) * bytes_, (1 - kLeewayAtLast) * bytes_, bytes_};
  if (samples < samples_) {
    const double even = bytes_ * samples / samples_;
    const double borrowed = kMostBorrowed * (bytes_ - even);
    const double usual = spent_ > 0 ? coder.expected_bytes(std::exp(log_lambdas_ / spent_)) : even;
    const double share =
        std::clamp(std::pow(usual / even, kSharing), 1 / (1 + kMostShare), kMostShare);
    const double bytes = std::min(share * even, even + borrowed);
    budget = {(1 - kLeeway) * bytes, bytes, std::min((1 + kLeeway) * bytes, even + 2 * borrowed)};
  }
  CodedSpan coded = within(coder, budget);
  bytes_ -= coded.bytes();
  samples_ -= samples;
  if (coded.lambda > kLowestLambda && coded.lambda < kHighestLambda) {
    calibration_ = {std::sqrt(calibration_.of_entropy * coder.calibration().of_entropy),
                    std::sqrt(calibration_.of_search * coder.calibration().of_search)};
    log_lambdas_ = kMemory * log_lambdas_ + coded.bytes() * std::log(coded.lambda);
    spent_ = kMemory * spent_ + coded.bytes();
  }
  return coded;
}

}  // namespace partita::coding
