#include "libmodel/coding/encoder/first_pass.hpp"

#include <numeric>

#include "libmodel/coding/encoder/tracks.hpp"
#include "libmodel/coding/joiner.hpp"
#include "libmodel/coding/syntax.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::coding {
namespace {

// Shares of the least gain. The search goes down to the first, as refitting may raise an atom's
// gain, and the candidates stop at the second.
constexpr double kSearchedShare = 0.7, kKeptShare = 0.6;
constexpr double kLambdaSlack = 0.75;      // a search also serves a lambda this much lower
constexpr double kSearchElasticity = 2.2;  // lambda falls as this power of the bits
constexpr int kMostSearches = 5;           // each deeper than the last
// A harmonic series must save this share of a packet's rate-distortion cost, since the later refits
// gain less where there is one.
constexpr double kLeastSaving = 0.02;
// One that stops at a packet's edge leaves a fade for the atoms, so the neighbours count this much.
constexpr double kNeighbourShare = 0.2;

}  // namespace

double lambda_for(const std::function<double(double)>& bits, double wanted) {
  double low = kLowestLambda;
  double high = kHighestLambda;
  if (bits(low) <= wanted) return low;
  while (high > 1.001 * low) {
    const double middle = std::sqrt(low * high);
    (bits(middle) > wanted ? low : high) = middle;
  }
  return high;
}

Model SpanContext::joined(const PacketSpan& span,
                          const std::function<Model(const Quantised&)>& layers) const {
  std::vector<const Quantised*> packets;
  if (before != nullptr) packets.push_back(before);
  for (const Quantised& packet : span.packets) packets.push_back(&packet);
  return coding::joined(packets, layers);
}

Audio SpanContext::rendered(const synthesis::Renderer& layers) const {
  const Int from = std::max<Int>(masking.first, 0);
  Audio inside(masking.rate, input.sound.channels(), input.end - from);
  synthesis::mix_into(inside, layers, 1, from);
  return inside.slice(masking.first - from, input.sound.length());
}

FirstPass::FirstPass(const SpanContext& context, PacketSpan with_tracks,
                     const Partials& without_phase)
    : span(std::move(with_tracks)),
      remainder(context.input.waveform()),
      context_(context),
      atoms_(span, context.masking, context.tools.scales, remainder),
      track_bits_(span.packets.size()) {
  // A partial coded without its phase sounds like the true one, so the true one is subtracted, and
  // no atoms are spent on the difference.
  Model model = context.joined(span, [](Quantised packet) {
    std::erase_if(packet.partials, [](const QuantisedPartial& p) { return !p.has_phase; });
    packet.band_noise = {};
    return restore(packet);
  });
  for (std::size_t p = 0; p < without_phase.size(); ++p)
    model.partials.push_back(without_phase.at(p));
  tracks = context.rendered(synthesis::waveform_renderer(model));
  remainder.add(tracks, 0, -1);
  remainder = context.input.extrapolated(std::move(remainder));
  dsp::parallel_for(span.packets.size(),
                    [&](std::size_t p) { track_bits_[p] = 8.0 * pack(span.packets[p]).size(); });
}

void FirstPass::search(double lambda) {
  if (context_.tools.scales.empty() || lambda >= lowest_lambda_) return;
  lowest_lambda_ = lambda;
  const double least = kSearchedShare * least_gain(remainder.channels()) * lambda;
  atoms_.adopt(context_.input.parts.atoms, least);
  atoms_.pursue(least);
}

double FirstPass::track_bits() const {
  return std::reduce(track_bits_.begin(), track_bits_.begin() + span.own);
}

double FirstPass::fill(double bits, double lambda) {
  const double atom_bits = bits - track_bits();
  if (context_.tools.scales.empty() || atom_bits <= 0) return lambda;
  const auto taken = [&](double at) {
    double sum = 0;
    for (std::size_t p = 0; p < span.own; ++p) sum += atoms_.bits(p, at);
    return sum;
  };
  for (int n = 0;; ++n) {
    search(lambda);
    lambda = lambda_for(taken, atom_bits);
    if (lambda > kLambdaSlack * lowest_lambda_ || lowest_lambda_ == kLowestLambda) return lambda;
    const double shortfall = atom_bits / (taken(lowest_lambda_) + 1);
    lambda = std::max(lowest_lambda_ / std::clamp(std::pow(shortfall, kSearchElasticity), 1.2, 1e3),
                      kLowestLambda);
    if (n == kMostSearches) return lambda;
  }
}

std::vector<double> FirstPass::costs() {
  context_.masking.set_error(remainder);
  const double lambda = kSearchedShare * lowest_lambda_;
  std::vector<double> costs(span.packets.size());
  dsp::parallel_for(costs.size(), [&](std::size_t p) {
    costs[p] =
        context_.masking.waveform_cost(span.packets[p].first_sample(), span.end_of(p)) / lambda +
        track_bits_[p] + atoms_.bits(p, lambda);
  });
  return costs;
}

atoms::FoundAtoms FirstPass::take(double lambda) {
  atoms::FoundAtoms taken = atoms_.take(kKeptShare * least_gain(remainder.channels()) * lambda);
  context_.input.silence_outside(remainder);
  return taken;
}

std::unique_ptr<FirstPass> best_first_pass(const SpanContext& context, PacketSpan span,
                                           bool with_onsets, std::optional<double> bits,
                                           double& lambda) {
  const Model& parts = context.input.parts;
  const CodingTools& tools = context.tools;
  const auto deepen = [&](FirstPass& pass) {
    if (bits) lambda = pass.fill(*bits, lambda);
    if (!bits) pass.search(lambda);
  };
  if (with_onsets) quantise_onsets(parts, span);
  quantise_transients(parts, context.masking, lambda, span);
  const Partials without_phase =
      quantise_partials(parts, context.masking, lambda, tools.phase, span);
  auto plain = std::make_unique<FirstPass>(context, span, without_phase);
  deepen(*plain);
  if (parts.voices.empty() || plain->lowest_lambda() == HUGE_VAL ||
      tools.phase == PhaseChoice::kNever || lambda == kLowestLambda)
    return plain;

  PacketSpan with_series = span;
  for (Quantised& packet : with_series.packets) drop_voices(packet);
  quantise_series(parts.voices, FirstPass(context, with_series, without_phase).remainder,
                  context.masking, lambda, with_series);
  if (std::ranges::all_of(with_series.packets, [](const Quantised& p) { return p.series.empty(); }))
    return plain;
  auto voiced = std::make_unique<FirstPass>(context, with_series, without_phase);
  voiced->search(plain->lowest_lambda());
  const std::vector<double> costs = plain->costs();
  std::vector<double> saved = voiced->costs();
  std::ranges::transform(costs, saved, saved.begin(), std::minus{});
  std::size_t refused = 0;
  for (std::size_t p = 0; p < saved.size(); ++p) {
    const double beside = saved[p - (p > 0)] + saved[std::min(p + 1, saved.size() - 1)];
    if (saved[p] + kNeighbourShare * beside > kLeastSaving * costs[p] &&
        !with_series.packets[p].series.empty())
      continue;
    with_series.packets[p] = span.packets[p];
    ++refused;
  }
  if (refused == saved.size()) return plain;
  plain.reset();
  if (refused > 0) voiced = std::make_unique<FirstPass>(context, with_series, without_phase);
  deepen(*voiced);
  return voiced;
}

}  // namespace partita::coding
