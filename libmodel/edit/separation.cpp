#include "libmodel/edit/separation.hpp"

#include <algorithm>
#include <map>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/beats.hpp"
#include "libmodel/edit/lines.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/notes/part_shares.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::edit {
namespace {

using notes::kLeastPiece;
using notes::kStep;
using notes::Share;
using Divider = std::function<void(double time, std::vector<Share>&)>;

/// Keeps the shares of the chosen notes, and returns what is left to all else.
double keep_chosen(std::vector<Share>& shares, const std::vector<bool>& chosen) {
  double rest = 1;
  std::erase_if(shares, [&](const Share& share) { return !chosen[share.note]; });
  for (const Share& share : shares) rest -= share.part;
  std::erase_if(shares, [](const Share& share) { return share.part < kLeastPiece; });
  if (shares.empty()) return 1;
  if (rest < kLeastPiece) rest = 0;
  double total = rest;
  for (const Share& share : shares) total += share.part;
  for (Share& share : shares) share.part /= total;
  return rest / total;
}

/// Each owner's share of one partial, on even steps. The rest is under `kNone`.
struct ShareCurves {
  [[nodiscard]] double time(std::size_t step) const { return (first + step) * kStep; }
  [[nodiscard]] double at(const std::vector<float>& curve, double seconds) const {
    const double place = std::clamp<double>(seconds / kStep - first, 0, curve.size() - 1);
    const auto step = static_cast<std::size_t>(place + 1e-6);
    const double way = place - step;
    return way < 1e-6 ? curve[step] : std::lerp<double>(curve[step], curve[step + 1], way);
  }

  double first;  ///< steps from time 0
  std::map<std::int32_t, std::vector<float>> by_id;
};

/// Nothing is appended if the partial stays whole and is no note's.
void append_pieces(Partial partial, const ShareCurves& curves, Partials& to) {
  if (curves.by_id.size() == 1) return;
  // Between knots an amplitude is linear in dB, so pieces add up only where their shares move
  // little.
  std::vector<double> times;
  const std::size_t steps = curves.by_id.begin()->second.size();
  for (std::size_t n = 0; n < steps; ++n) {
    const auto moves = [&](const auto& owner) {
      const std::vector<float>& curve = owner.second;
      return curve[n] != curve[n - std::min<std::size_t>(n, 1)] ||
             curve[n] != curve[std::min(n + 1, steps - 1)];
    };
    if (std::ranges::any_of(curves.by_id, moves)) times.push_back(curves.time(n));
  }
  if (!times.empty()) static_cast<Knots&>(partial) = with_knots_at(partial, times);
  for (const auto& [id, curve] : curves.by_id) {
    std::vector<double> gains;
    for (const double time : partial.time) gains.push_back(curves.at(curve, time));
    partial.note = id;
    add_scaled_stretches(to, partial, gains);
  }
}

class Splitter {
 public:
  Splitter(const Rows& rows, const notes::PartShares& parts, std::span<const Note> notes,
           const std::vector<bool>& chosen, Divider lend)
      : rows_(rows), parts_(parts), notes_(notes), chosen_(chosen), lend_(std::move(lend)) {}

  /// A partial's strongest piece keeps its place, and the others go at the end.
  [[nodiscard]] Partials partials(SpanIndex::Span span) const {
    std::vector<Partials> pieces(rows_.partials.size());
    dsp::parallel_for(pieces.size(), [&](std::size_t p) {
      if (parts_.index_of(tag_of(rows_.partials.note, p)) == kNone)
        append_pieces(rows_.partials.at(p), curves_of(p, span), pieces[p]);
    });
    Partials all;
    std::vector<Partial> others;
    for (std::size_t p = 0; p < pieces.size(); ++p) {
      Partial strongest = pieces[p].empty() ? rows_.partials.at(p) : pieces[p].at(0);
      for (std::size_t n = 1; n < pieces[p].size(); ++n) {
        Partial& other = others.emplace_back(pieces[p].at(n));
        if (energy(other) > energy(strongest)) std::swap(other, strongest);
      }
      all.push_back(strongest);
    }
    for (const Partial& other : others) all.push_back(other);
    return all;
  }

  [[nodiscard]] Atoms atoms() const {
    Atoms all = rows_.atoms;
    all.note.resize(all.size(), kNone);
    std::vector<std::vector<Share>> shares(all.size());
    std::vector<double> rests(all.size(), 1);
    dsp::parallel_for(all.size(), [&](std::size_t n) {
      if (parts_.index_of(all.note[n]) != kNone) return;
      parts_.of_atom(n, shares[n]);
      rests[n] = divide(all.time[n], shares[n]);
    });
    for (std::size_t n = 0; n < shares.size(); ++n) {
      std::vector<std::pair<std::int32_t, double>> pieces;
      if (rests[n] > 0) pieces.emplace_back(all.note[n], rests[n]);
      for (const auto& [note, part] : shares[n]) pieces.emplace_back(notes_[note].id, part);
      for (std::size_t k = 0; k < pieces.size(); ++k) {
        if (k > 0) all.append(rows_.atoms, n, n + 1);
        const std::size_t row = k > 0 ? all.size() - 1 : n;
        all.note[row] = pieces[k].first;
        scale_row(all.amplitude, row, rows_.channels, pieces[k].second);
      }
    }
    return all;
  }

  /// What a filter by each note's share makes of the partials, less what its gain has.
  [[nodiscard]] Atoms beats(SpanIndex::Span span) const {
    std::vector<Atoms> found(rows_.partials.size());
    dsp::parallel_for(found.size(), [&](std::size_t p) {
      if (parts_.index_of(tag_of(rows_.partials.note, p)) != kNone) return;
      const Partial partial = rows_.partials.at(p);
      constexpr double kHop = SideBands::kHopSeconds;
      for (double hop = std::ceil(std::max(partial.time.front(), span.start) / kHop);
           hop * kHop < std::min(partial.time.back(), span.end); ++hop) {
        if (may_beat(p, hop * kHop))
          resolve(p, SideBands(partial, hop * kHop), hop * kHop, found[p]);
      }
    });
    Atoms all;
    for (const Atoms& some : found) all.append(some, 0, some.size());
    return all;
  }

  [[nodiscard]] std::vector<Transient> transients() const {
    std::vector<Transient> all;
    std::vector<Share> shares;
    for (const Transient& whole : rows_.transients) {
      std::map<std::int32_t, std::vector<double>> gains;  // by id
      const std::size_t count = whole.frequency.size();
      for (std::size_t s = 0; s < count && parts_.index_of(whole.note) == kNone; ++s) {
        parts_.of_sinusoid(whole, s, shares);
        const double rest = divide(whole.time, shares);
        gains.try_emplace(kNone, count).first->second[s] = rest;
        for (const auto& [note, part] : shares)
          gains.try_emplace(notes_[note].id, count).first->second[s] = part;
      }
      if (gains.size() < 2) {
        all.push_back(whole);
        continue;
      }
      for (const auto& [id, own] : gains) {
        Transient piece = scaled_sinusoids(whole, own);
        piece.note = id;
        if (!piece.frequency.empty()) all.push_back(std::move(piece));
      }
    }
    return all;
  }

 private:
  double divide(double time, std::vector<Share>& shares) const {
    lend_(time, shares);
    return keep_chosen(shares, chosen_);
  }

  /// Whether a chosen note and another are both played on a partial that matters to the first.
  [[nodiscard]] bool may_beat(std::size_t row, double time) const {
    constexpr double kFaint = 1e-3;  // of a note's power
    const double power =
        tone_at(rows_.partials, row, std::max(time, extent_of(rows_, RowKind::kPartial, row).start))
            .power;
    std::vector<Share> shares;
    parts_.of_partial(row, time, shares);
    // Notes that only meet at a slur do not count.
    std::erase_if(shares, [&](const Share& share) {
      const Note& note = notes_[share.note];
      return share.part < kLeastPiece / 10 || time < note.start + kLongestSlurGap ||
             time > note.end - kLongestSlurGap;
    });
    return shares.size() > 1 && std::ranges::any_of(shares, [&](const Share& share) {
             return chosen_[share.note] &&
                    power > kFaint * dsp::square(gain_at(notes_[share.note], time));
           });
  }

  void resolve(std::size_t row, const SideBands& bands, double time, Atoms& to) const {
    const std::size_t count = bands.hz().size();
    std::map<std::size_t, std::vector<double>> gains;  // by note
    std::vector<Share> shares;
    parts_.of_partial(row, time, shares);
    divide(time, shares);
    for (const auto& [note, part] : shares) gains[note].assign(count, -part);
    for (std::size_t band = 0; band < count; ++band) {
      parts_.of_tone(time, bands.hz()[band], shares);
      divide(time, shares);
      for (const auto& [note, part] : shares)
        gains.try_emplace(note, count).first->second[band] += part;
    }
    for (auto& [note, own] : gains) {
      if (!bands.append_filtered(own, notes_[note].id, to)) continue;
      // The rest loses what the note gains.
      std::ranges::transform(own, own.begin(), std::negate{});
      bands.append_filtered(own, kNone, to);
    }
  }

  [[nodiscard]] ShareCurves curves_of(std::size_t row, SpanIndex::Span span) const {
    const auto [start, end] = extent_of(rows_, RowKind::kPartial, row);
    ShareCurves curves{std::floor(std::max(start, span.start) / kStep), {}};
    const auto steps = static_cast<std::size_t>(
        std::max(std::ceil(std::min(end, span.end) / kStep) - curves.first, 0.0) + 1);
    curves.by_id.try_emplace(kNone, steps);
    std::vector<Share> shares;
    for (std::size_t n = 0; n < steps; ++n) {
      parts_.of_partial(row, std::clamp(curves.time(n), start, end), shares);
      curves.by_id[kNone][n] = divide(curves.time(n), shares);
      for (const auto& [note, part] : shares)
        curves.by_id.try_emplace(notes_[note].id, steps).first->second[n] = part;
    }
    return curves;
  }

  const Rows& rows_;
  const notes::PartShares& parts_;
  std::span<const Note> notes_;
  const std::vector<bool>& chosen_;
  Divider lend_;
};

}  // namespace

Separation::Separation(const Excerpt& excerpt)
    : notes_(excerpt.model.notes),
      shares_(notes_, excerpt.sound, excerpt.span.start, excerpt.span.end),
      separate_(notes_.size()) {}

void Separation::separate(Excerpt& excerpt, const std::vector<bool>& chosen,
                          std::vector<Loan> loans) {
  Model& model = excerpt.model;
  const notes::PartShares parts(model, shares_);
  for (std::size_t n = 0; n < notes_.size(); ++n) separate_[n] = chosen[n] || parts.is_separate(n);
  std::erase_if(loans, [&](const Loan& loan) { return separate_[loan.from]; });
  loans_ = std::move(loans);
  const Splitter splitter(model, parts, notes_, chosen, std::bind_front(&Separation::lend, this));
  auto split =
      std::tuple(splitter.partials(shares_.span()), splitter.atoms(), splitter.transients());
  const Atoms beats = splitter.beats(shares_.span());
  std::get<Atoms>(split).append(beats, 0, beats.size());
  // The pieces of a partial miss it by a little between their knots. A residual makes that good.
  const auto render_partials = [&](Audio& to) {
    synthesis::mix_into(to, synthesis::partial_renderer(model), 1, excerpt.residual->first);
  };
  Audio before;
  if (excerpt.residual) {
    before = Audio(model.rate, model.channels, excerpt.residual->audio.length());
    render_partials(before);
  }
  std::tie(model.partials, model.atoms, model.transients) = std::move(split);
  if (!excerpt.residual) return;
  Audio after(model.rate, model.channels, before.length());
  render_partials(after);
  before.add(after, 0, -1);
  excerpt.residual->audio.add(before);
}

void Separation::lend(double time, std::vector<Share>& shares) const {
  for (std::size_t n = 0, count = shares.size(); n < count; ++n) {
    for (const auto& [from, to, span, fade] : loans_) {
      if (from != shares[n].note) continue;
      const double inside = std::min(time - span.start, span.end - time);
      const double lent = shares[n].part * std::clamp(1 + inside / fade, 0.0, 1.0);
      if (lent == 0) continue;
      shares[n].part -= lent;
      const auto own = std::ranges::find(shares, to, &Share::note);
      if (own == shares.end()) {
        shares.push_back({to, lent});
      } else {
        own->part += lent;
      }
    }
  }
}

Filter Separation::share_of_noise(Wanted wanted) const {
  return [this, wanted = std::move(wanted)](double time) -> Response {
    return [this, &wanted, time, moment = shares_.at(time, kFilterSeconds),
            shares = std::vector<Share>()](double hz, double power) mutable {
      const double background = moment.background(hz);
      if (power <= background) return 0.0;
      moment.divide(hz, shares);
      lend(time, shares);
      double sum = 0;
      for (const auto& [note, part] : shares) sum += wanted(note, time, hz) ? part : 0;
      return sum < kLeastPiece ? 0 : sum * (1 - std::sqrt(background / power));
    };
  };
}

}  // namespace partita::edit
