#include "libmodel/coding/joiner.hpp"

#include <map>

#include "libmodel/coding/band_noise.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::coding {
namespace {

constexpr double kSameFrequency = 0.03;  // as a share: a quarter tone
constexpr double kLongestFade = 0.2005;  // s, between two ticks
// Rows end at each of these packets, so that a drone is never held whole.
constexpr Int kPacketsPerRow = 60;

/// The rows that end on a packet's edge, by their tags and their last frequency.
class LooseEnds {
 public:
  using Tags = std::pair<std::int32_t, std::int32_t>;

  void add(Tags tags, float hz, std::size_t row) { rows_[tags].emplace(hz, row); }

  /// Takes the row that is nearest to `hz`, if it is near enough.
  std::optional<std::size_t> take(Tags tags, float hz) {
    auto& rows = rows_[tags];
    auto nearest = rows.lower_bound(hz);
    if (nearest != rows.begin() &&
        (nearest == rows.end() || hz - std::prev(nearest)->first < nearest->first - hz))
      --nearest;
    if (nearest == rows.end() || std::abs(nearest->first - hz) > kSameFrequency * hz)
      return std::nullopt;
    return rows.extract(nearest).mapped();
  }

 private:
  std::map<Tags, std::multimap<float, std::size_t>> rows_;
};

/// A harmonic that nothing continues across a packet's edge fades there, or it would click.
void fade(Partial& partial, std::size_t knot) {
  if (partial.harmonic == kNone || partial.size() < 2) return;
  if (std::abs(partial.time[knot] - partial.time[knot == 0 ? 1 : knot - 1]) < kLongestFade)
    silence(partial, knot);
}

void append_silence(Noise& noise, const Header& header, Int tick) {
  Noise frame = empty_band_noise(header);
  frame.time = {tick * kTickSeconds};
  frame.gain.resize(header.channels);
  frame.reflection.resize(header.channels * frame.order);
  frame.coherence.resize((header.channels - 1) * frame.coherence_bands.size());
  frame.coherence_phase = frame.coherence;
  noise.append(frame, 0, 1);
}

}  // namespace

PacketJoiner::PacketJoiner(const Header& header, RowSink sink)
    : header_(header), sink_(std::move(sink)) {
  head_.rate = static_cast<int>(header.rate);
  head_.channels = header.channels;
  head_.length = header.length;
  head_.source_format = static_cast<SampleFormat>(header.source_format);
}

void PacketJoiner::add(Int number, Model packet) {
  Rows done{head_};
  const double start = 1000 * number * kTickSeconds;
  const double end = 1000 * (number + 1) * kTickSeconds;
  const bool is_cut = number % kPacketsPerRow == 0;
  const auto voice_rows = join_voices(packet.voices, start, is_cut);
  join_partials(packet.partials, voice_rows, start, is_cut);
  release(end, done);
  join_noise(packet.noise, number, done);
  done.onsets = std::move(packet.onsets);
  done.transients = std::move(packet.transients);
  done.atoms = std::move(packet.atoms);
  onsets_ += std::ssize(done.onsets);
  next_ = number + 1;
  sink_(done);
}

void PacketJoiner::finish() {
  Rows done{head_};
  release(NAN, done);
  if (next_ < header_.packets()) join_noise({}, next_, done);
  sink_(done);
}

std::vector<std::int32_t> PacketJoiner::join_voices(std::vector<Voice>& voices, double start,
                                                    bool is_cut) {
  LooseEnds ends;
  for (std::size_t n = 0; n < voices_.size() && !is_cut; ++n) {
    if (voices_[n].time.back() == start) ends.add({}, voices_[n].fundamental.back(), n);
  }
  std::vector<std::int32_t> rows;
  for (Voice& voice : voices) {
    const auto earlier =
        voice.time.front() == start ? ends.take({}, voice.fundamental.front()) : std::nullopt;
    rows.push_back(voices_done_ + earlier.value_or(voices_.size()));
    if (!earlier) {
      voices_.push_back(std::move(voice));
      continue;
    }
    Voice& whole = voices_[*earlier];
    whole.time.insert(whole.time.end(), voice.time.begin() + 1, voice.time.end());
    whole.fundamental.insert(whole.fundamental.end(), voice.fundamental.begin() + 1,
                             voice.fundamental.end());
  }
  return rows;
}

void PacketJoiner::join_partials(const Partials& partials, std::span<const std::int32_t> voice_rows,
                                 double start, bool is_cut) {
  LooseEnds ends;
  for (std::size_t n = 0; n < open_.size(); ++n) {
    if (open_[n].time.back() == start)
      ends.add({open_[n].label, open_[n].harmonic}, open_[n].frequency.back(), n);
  }
  std::vector<bool> goes_on(open_.size());
  for (std::size_t p = 0; p < partials.size(); ++p) {
    Partial partial = partials.at(p);
    if (partial.voice != kNone) partial.voice = voice_rows[partial.voice];
    if (partial.onset != kNone) partial.onset += onsets_;
    const bool is_on_edge = partial.time.front() == start && start > 0;
    const auto earlier =
        is_on_edge ? ends.take({partial.label, partial.harmonic}, partial.frequency.front())
                   : std::nullopt;
    if (earlier) goes_on[*earlier] = true;
    if (is_on_edge && !earlier) fade(partial, 0);
    if (earlier && !is_cut) {
      open_[*earlier].append(partial, 1, partial.size());
      continue;
    }
    if (earlier) {  // the new row begins on the very knot that ends the old one
      Knots knots;
      knots.append(open_[*earlier], open_[*earlier].size() - 1, open_[*earlier].size());
      knots.append(partial, 1, partial.size());
      static_cast<Knots&>(partial) = std::move(knots);
    }
    open_.push_back(std::move(partial));
  }
  for (std::size_t n = 0; n < goes_on.size(); ++n) {
    if (!goes_on[n]) fade(open_[n], open_[n].size() - 1);
  }
}

void PacketJoiner::release(double end, Rows& done) {
  std::erase_if(open_, [&](const Partial& partial) {
    if (partial.time.back() == end) return false;
    done.partials.push_back(partial);
    return true;
  });
  const auto open =
      std::ranges::find(voices_, end, [](const Voice& voice) { return voice.time.back(); });
  done.voices.assign(std::make_move_iterator(voices_.begin()), std::make_move_iterator(open));
  voices_.erase(voices_.begin(), open);
  voices_done_ += std::ssize(done.voices);
}

void PacketJoiner::join_noise(const Noise& noise, Int number, Rows& done) {
  const bool follows = had_noise_ && number == next_;
  if (had_noise_ && (!follows || noise.empty())) append_silence(done.noise, header_, 1000 * next_);
  had_noise_ = !noise.empty();
  if (noise.empty()) return;
  if (!follows && number > 0) append_silence(done.noise, header_, 1000 * number - 1);
  done.noise.append(noise, 0, noise.size());
}

Model joined(std::span<const Quantised* const> packets,
             const std::function<Model(const Quantised&)>& layers) {
  std::vector<Model> models(packets.size());
  dsp::parallel_for(packets.size(), [&](std::size_t p) { models[p] = layers(*packets[p]); });
  return collect([&](const RowSink& sink) {
    PacketJoiner joiner(*packets.front(), sink);
    for (std::size_t p = 0; p < packets.size(); ++p)
      joiner.add(packets[p]->number, std::move(models[p]));
    joiner.finish();
    return joiner.head();
  });
}

}  // namespace partita::coding
