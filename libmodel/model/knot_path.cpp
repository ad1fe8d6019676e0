#include "libmodel/model/knot_path.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace partita {
namespace {

using dsp::kTau;

// A cut this close to a knot falls on it: a shorter piece would magnify rounding in the phase.
constexpr double kSameKnotSeconds = 1e-5;

/// The turns by which a channel's phase runs ahead of the mean of the two frequencies.
double excess_turns(const Knots& knots, std::size_t knot, std::size_t channel, double mean_turns) {
  const std::size_t channels = knots.channels();
  const float* phase = &knots.phase[knot * channels + channel];
  const double excess = (static_cast<double>(phase[channels]) - phase[0]) * (1 / kTau) - mean_turns;
  return excess - dsp::nearest(excess);
}

double mean_turns(const Knots& knots, std::size_t knot) {
  return 0.5 * (static_cast<double>(knots.frequency[knot]) + knots.frequency[knot + 1]) *
         (knots.time[knot + 1] - knots.time[knot]);
}

bool is_one_knot(const PartialAt& at) {
  return at.partials.offsets[at.index + 1] == at.partials.offsets[at.index] + 1;
}

/// The knot that begins the piece in which, or nearest to which, a moment lies.
std::size_t piece_at(const PartialAt& at) {
  const std::size_t first = at.partials.offsets[at.index];
  if (is_one_knot(at)) return first;
  const double* times = at.partials.knots.time.data();
  return std::upper_bound(times + first + 1, times + at.partials.offsets[at.index + 1] - 1,
                          at.time) -
         times - 1;
}

double phase_at(const PartialAt& at, std::size_t channel) {
  const Knots& knots = at.partials.knots;
  const std::size_t knot = piece_at(at);
  if (is_one_knot(at)) return knots.phase[knot * knots.channels() + channel];
  return kTau * carrier_of(knots, knot, channel, 1).advanced(at.time - knots.time[knot]).p0;
}

}  // namespace

void silence(Knots& knots, std::size_t knot) {
  std::fill_n(knots.amplitude.begin() + knot * knots.channels(), knots.channels(), 0.0F);
}

double energy(const Knots& partial) {
  double sum = 0;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    const double before = partial.time[k == 0 ? 0 : k - 1];
    sum +=
        knot_power(partial, k) * (partial.time[std::min(k + 1, partial.size() - 1)] - before) / 2;
  }
  return sum;
}

double knot_power(const Knots& knots, std::size_t knot) {
  const std::size_t channels = knots.channels();
  double sum = 0;
  for (std::size_t c = 0; c < channels; ++c) {
    sum += dsp::square<double>(knots.amplitude[knot * channels + c]);
  }
  return sum;
}

dsp::Chirp carrier_of(const Knots& knots, std::size_t knot, std::size_t channel, double rate) {
  const double per_step = 1 / ((knots.time[knot + 1] - knots.time[knot]) * rate);
  const double start = knots.frequency[knot] / rate;
  const double glide = knots.frequency[knot + 1] / rate - start;
  const double excess = excess_turns(knots, knot, channel, mean_turns(knots, knot));
  return {.p0 = knots.phase[knot * knots.channels() + channel] * (1 / kTau),
          .p1 = start,
          .p2 = (0.5 * glide + 3 * excess * per_step) * per_step,
          .p3 = -2 * excess * per_step * per_step * per_step,
          .amplitude = 1};
}

dsp::Chirp piece(const Knots& knots, std::size_t knot, std::size_t channel, double rate) {
  const std::size_t channels = knots.channels();
  const double per_step = 1 / ((knots.time[knot + 1] - knots.time[knot]) * rate);
  dsp::Chirp chirp = carrier_of(knots, knot, channel, rate);
  chirp.amplitude = knots.amplitude[knot * channels + channel];
  const double end = knots.amplitude[(knot + 1) * channels + channel];
  if (chirp.amplitude > 0 && end > 0) {
    chirp.growth = std::log(end / chirp.amplitude) * per_step;
  } else {
    chirp.slope = (end - chirp.amplitude) * per_step;
  }
  return chirp;
}

double phase_advance(const Knots& knots, std::size_t knot) {
  const std::size_t channels = knots.channels();
  const double mean = mean_turns(knots, knot);
  double excess = 0;
  double total = 1e-300;
  for (std::size_t c = 0; c < channels; ++c) {
    const float* amplitude = &knots.amplitude[knot * channels + c];
    const double weight = dsp::square<double>(amplitude[0] + amplitude[channels]);
    excess += weight * excess_turns(knots, knot, c, mean);
    total += weight;
  }
  return kTau * (mean + excess / total);
}

void append_knot_at(Knots& to, const Knots& from, double time) {
  const std::size_t next =
      std::lower_bound(from.time.begin(), from.time.end() - 1, time - kSameKnotSeconds) -
      from.time.begin();
  to.append(from, next, next + 1);
  if (next == 0 || from.time[next] < time + kSameKnotSeconds) return;

  const std::size_t knot = next - 1;
  const std::size_t channels = from.channels();
  const std::size_t last = to.size() - 1;
  const double span = from.time[next] - from.time[knot];
  const double share = (time - from.time[knot]) / span;
  const auto between = [&](const std::vector<float>& column) {
    return column[knot] + share * (static_cast<double>(column[next]) - column[knot]);
  };
  for (std::size_t c = 0; c < channels; ++c) {
    const dsp::Chirp there = piece(from, knot, c, 1).advanced(time - from.time[knot]);
    to.amplitude[last * channels + c] = std::max(there.amplitude, 0.0);
    to.phase[last * channels + c] = dsp::wrap(kTau * there.p0);
  }
  const double excess = phase_advance(from, knot) / kTau - mean_turns(from, knot);
  to.time[last] = time;
  to.frequency[last] =
      std::max(between(from.frequency) + 6 * excess * share * (1 - share) / span, 0.0);
  if (!from.bandwidth.empty()) to.bandwidth[last] = between(from.bandwidth);
  if (!from.rotation.empty()) to.rotation[last] = between(from.rotation);
}

Knots excerpt(const Knots& partial, double start, double end) {
  Knots part;
  if (partial.size() == 0) return part;
  start = std::max(start, partial.time.front());
  end = std::min(end, partial.time.back());
  if (start > end) return part;
  append_knot_at(part, partial, start);
  const auto index_after = [&partial](double time) -> std::size_t {
    return std::upper_bound(partial.time.begin(), partial.time.end(), time) - partial.time.begin();
  };
  const std::size_t first = index_after(start + kSameKnotSeconds);
  part.append(partial, first, std::max(first, index_after(end - kSameKnotSeconds)));
  if (end > part.time.back() + kSameKnotSeconds) append_knot_at(part, partial, end);
  return part;
}

void truncate(Knots& knots, std::size_t count) {
  const std::size_t channels = knots.channels();
  knots.amplitude.resize(count * channels);
  knots.phase.resize(count * channels);
  knots.frequency.resize(count);
  knots.time.resize(count);
  if (!knots.bandwidth.empty()) knots.bandwidth.resize(count);
  if (!knots.rotation.empty()) knots.rotation.resize(count);
}

std::vector<Continuation> continuations(const Partials& partials) {
  const Knots& knots = partials.knots;
  const std::size_t channels = knots.channels();
  const auto key = [&](std::size_t knot) {
    return std::tuple(knots.time[knot], knots.frequency[knot], knot_power(knots, knot),
                      knots.phase[knot * channels]);
  };
  std::map<decltype(key(0)), std::size_t> ends;
  const auto& offsets = partials.offsets;
  for (std::size_t p = 0; p < partials.size(); ++p) {
    if (offsets[p + 1] > offsets[p] + 1 && knot_power(knots, offsets[p + 1] - 1) > 0)
      ends.emplace(key(offsets[p + 1] - 1), p);
  }
  std::vector<Continuation> found;
  for (std::size_t p = 0; p < partials.size() && !ends.empty(); ++p) {
    if (offsets[p + 1] <= offsets[p] + 1) continue;
    if (const auto end = ends.extract(key(offsets[p]))) found.push_back({end.mapped(), p});
  }
  std::ranges::stable_sort(found, {}, [&](Continuation c) { return knots.time[offsets[c.later]]; });
  return found;
}

Tone tone_at(const Partials& partials, std::size_t index, double time) {
  const Knots& knots = partials.knots;
  const double* times = knots.time.data();
  const std::size_t first = partials.offsets[index];
  const std::size_t next =
      std::lower_bound(times + first, times + partials.offsets[index + 1] - 1, time) - times;
  if (next == first) return {knots.frequency[first], knot_power(knots, first)};
  const double share = std::min((time - times[next - 1]) / (times[next] - times[next - 1]), 1.0);
  return {std::lerp<double>(knots.frequency[next - 1], knots.frequency[next], share),
          std::lerp(knot_power(knots, next - 1), knot_power(knots, next), share)};
}

double phase_offset_between(const PartialAt& before, const PartialAt& after) {
  const std::size_t channels = before.partials.knots.channels();
  const float* amplitude = &before.partials.knots.amplitude[piece_at(before) * channels];
  const std::size_t knots = is_one_knot(before) ? 1 : 2;
  const std::size_t loudest =
      (std::max_element(amplitude, amplitude + knots * channels) - amplitude) % channels;
  return phase_at(after, loudest) - phase_at(before, loudest);
}

double fundamental_at(const Voice& voice, double time) {
  const std::size_t next =
      std::upper_bound(voice.time.begin(), voice.time.end(), time) - voice.time.begin();
  if (next == 0) return voice.fundamental.front();
  if (next == voice.time.size()) return voice.fundamental.back();
  const double share = (time - voice.time[next - 1]) / (voice.time[next] - voice.time[next - 1]);
  return voice.fundamental[next - 1] +
         share * (static_cast<double>(voice.fundamental[next]) - voice.fundamental[next - 1]);
}

}  // namespace partita
