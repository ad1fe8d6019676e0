#include "libmodel/coding/encoder/draft.hpp"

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
constexpr double kDeepEnough = 0.75;  // a price this far under the one searched for is still met
constexpr double kSearchElasticity = 2.2;  // the price falls as this power of the bits
constexpr int kMostSearches = 5;           // each deeper than the last
// A series must save this share of a packet's cost, as the rounds gain less where it stands.
constexpr double kLeastSaving = 0.02;
// One that stops at a packet's edge leaves a fade for the atoms, so the neighbours count this much.
constexpr double kNeighbourShare = 0.2;

}  // namespace

double price_for(const std::function<double(double)>& bits, double wanted) {
  double low = kLowestPrice;
  double high = kHighestPrice;
  if (bits(low) <= wanted) return low;
  while (high > 1.001 * low) {
    const double middle = std::sqrt(low * high);
    (bits(middle) > wanted ? low : high) = middle;
  }
  return high;
}

Model Setting::joined(const Span& span,
                      const std::function<Model(const Quantised&)>& layers) const {
  std::vector<const Quantised*> packets;
  if (before != nullptr) packets.push_back(before);
  for (const Quantised& packet : span.packets) packets.push_back(&packet);
  return coding::joined(packets, layers);
}

Audio Setting::rendered(const synthesis::Renderer& layers) const {
  const Int from = std::max<Int>(ear.first, 0);
  Audio inside(ear.rate, material.sound.channels(), material.end - from);
  synthesis::mix_into(inside, layers, 1, from);
  return inside.slice(ear.first - from, material.sound.length());
}

Draft::Draft(const Setting& setting, Span with_tracks, const Partials& without_phase)
    : span(std::move(with_tracks)),
      remainder(setting.material.waveform()),
      setting_(setting),
      atoms_(span, setting.ear, setting.recipe.scales, remainder),
      track_bits_(span.packets.size()) {
  // A partial without its phase sounds like the true one, so nothing should try to cancel it.
  Model model = setting.joined(span, [](Quantised packet) {
    std::erase_if(packet.partials, [](const QuantisedPartial& p) { return !p.has_phase; });
    packet.band_noise = {};
    return restore(packet);
  });
  for (std::size_t p = 0; p < without_phase.size(); ++p)
    model.partials.push_back(without_phase.at(p));
  tracks = setting.rendered(synthesis::waveform_renderer(model));
  remainder.add(tracks, 0, -1);
  remainder = setting.material.run_on(std::move(remainder));
  dsp::parallel_for(span.packets.size(),
                    [&](std::size_t p) { track_bits_[p] = 8.0 * pack(span.packets[p]).size(); });
}

void Draft::search(double price) {
  if (setting_.recipe.scales.empty() || price >= depth_) return;
  depth_ = price;
  const double least = kSearchedShare * least_worth(remainder.channels()) * price;
  atoms_.adopt(setting_.material.parts.atoms, least);
  atoms_.pursue(least);
}

double Draft::track_bits() const {
  return std::reduce(track_bits_.begin(), track_bits_.begin() + span.own);
}

double Draft::fill(double bits, double price) {
  const double room = bits - track_bits();
  if (setting_.recipe.scales.empty() || room <= 0) return price;
  const auto taken = [&](double at) {
    double sum = 0;
    for (std::size_t p = 0; p < span.own; ++p) sum += atoms_.bits(p, at);
    return sum;
  };
  for (int n = 0;; ++n) {
    search(price);
    price = price_for(taken, room);
    if (price > kDeepEnough * depth_ || depth_ == kLowestPrice) return price;
    const double lack = room / (taken(depth_) + 1);
    price =
        std::max(depth_ / std::clamp(std::pow(lack, kSearchElasticity), 1.2, 1e3), kLowestPrice);
    if (n == kMostSearches) return price;
  }
}

std::vector<double> Draft::costs() {
  setting_.ear.hear_error(remainder);
  const double price = kSearchedShare * depth_;
  std::vector<double> costs(span.packets.size());
  dsp::parallel_for(costs.size(), [&](std::size_t p) {
    costs[p] = setting_.ear.waveform_cost(span.packets[p].first_sample(), span.end_of(p)) / price +
               track_bits_[p] + atoms_.bits(p, price);
  });
  return costs;
}

Candidates Draft::take(double price) {
  Candidates taken = atoms_.take(kKeptShare * least_worth(remainder.channels()) * price);
  setting_.material.silence_outside(remainder);
  return taken;
}

std::unique_ptr<Draft> best_draft(const Setting& setting, Span span, bool with_onsets,
                                  std::optional<double> bits, double& price) {
  const Model& parts = setting.material.parts;
  const Recipe& recipe = setting.recipe;
  const auto deepen = [&](Draft& draft) {
    if (bits) price = draft.fill(*bits, price);
    if (!bits) draft.search(price);
  };
  if (with_onsets) quantise_onsets(parts, span);
  quantise_transients(parts, setting.ear, price, span);
  const Partials without_phase = quantise_partials(parts, setting.ear, price, recipe.phase, span);
  auto plain = std::make_unique<Draft>(setting, span, without_phase);
  deepen(*plain);
  if (parts.voices.empty() || plain->depth() == HUGE_VAL || recipe.phase == PhaseChoice::kNever ||
      price == kLowestPrice)
    return plain;

  Span with_series = span;
  for (Quantised& packet : with_series.packets) drop_voices(packet);
  quantise_series(parts.voices, Draft(setting, with_series, without_phase).remainder, setting.ear,
                  price, with_series);
  if (std::ranges::all_of(with_series.packets, [](const Quantised& p) { return p.series.empty(); }))
    return plain;
  auto voiced = std::make_unique<Draft>(setting, with_series, without_phase);
  voiced->search(plain->depth());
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
  if (refused > 0) voiced = std::make_unique<Draft>(setting, with_series, without_phase);
  deepen(*voiced);
  return voiced;
}

}  // namespace partita::coding
