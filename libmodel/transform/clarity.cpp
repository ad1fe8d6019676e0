#include "libmodel/transform/clarity.hpp"

#include <algorithm>
#include <map>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::transform {
namespace {

constexpr double kBesideHz = 100;           // the residual this near beats with a partial
constexpr double kCloseHz = 80;             // the vocoder's window does not resolve these
constexpr double kLikeStrength = 10;        // in power: a weaker neighbour does little harm
constexpr double kCompression = 0.6;        // of power, so that weak bands count
constexpr std::size_t kPassageFrames = 12;  // on each side: half a second

constexpr double kClarityBandErbs = 2;  // wide enough to hold a harmonic of most notes

/// The power of the partials and of the residual, summed over auditory bands after compression, so
/// that weak bands count.
struct BandSums {
  double explained = 0, unexplained = 0;

  /// Takes the powers in one band.
  void add_band(double its_explained, double its_unexplained);
  [[nodiscard]] double ratio_db() const;
};

/// Powers are squared amplitudes, summed over the channels.
struct PartialReading {
  std::size_t partial;
  double hz, own, beside;
  bool crowded;
};

struct ClarityFrame {
  std::vector<PartialReading> readings;
  BandSums bands{};
};

std::size_t frame_length(int rate) {
  return dsp::fast_fft_size(std::lround(dsp::kLongWindowSeconds * rate));
}

class ClarityReader {
 public:
  /// For frames [first, last), which follow one another without overlap.
  ClarityReader(const ModelSource& source, const Rows& model, std::size_t first, std::size_t last)
      : model_(model),
        window_(dsp::hann(frame_length(model.rate))),
        origin_(static_cast<std::int64_t>(first * window_.size()) - std::ssize(window_)),
        residual_(source.residual.slice(origin_, (last - first + 1) * window_.size())),
        index_(synthesis::index_of(model.partials)),
        edges_hz_(hearing::erb_grid(0, kClarityBandErbs, 0.5 * model.rate)) {
    edges_hz_.push_back(model.rate);
  }

  [[nodiscard]] ClarityFrame read(std::size_t index) const {
    const auto centre = static_cast<std::int64_t>(index * window_.size());
    const std::vector<double> below = residual_below(centre);
    const auto residual_in = [&](double low_hz, double high_hz) {
      return std::max(below[bin(high_hz)] - below[bin(low_hz)], 0.0);
    };
    ClarityFrame frame{sounding_at(static_cast<double>(centre) / model_.rate)};
    for (PartialReading& reading : frame.readings) {
      reading.beside = residual_in(reading.hz - kBesideHz, reading.hz + kBesideHz);
    }
    auto reading = frame.readings.begin();
    for (std::size_t band = 0; band + 1 < edges_hz_.size(); ++band) {
      double power = 0;
      for (; reading != frame.readings.end() && reading->hz < edges_hz_[band + 1]; ++reading) {
        power += reading->own;
      }
      frame.bands.add_band(power, residual_in(edges_hz_[band], edges_hz_[band + 1]));
    }
    return frame;
  }

 private:
  [[nodiscard]] std::size_t bin(double hz) const {
    const auto size = static_cast<double>(window_.size());
    return static_cast<std::size_t>(std::clamp(hz * size / model_.rate + 0.5, 0.0, size / 2 + 1));
  }

  /// The residual's power below each bin.
  [[nodiscard]] std::vector<double> residual_below(std::int64_t centre) const {
    dsp::Framer framer(window_, window_.size());
    const auto power = framer.power_around(residual_, centre - origin_);
    std::vector<double> below(power.size() + 1);
    const double scale = 32 / (3 * dsp::square(static_cast<double>(window_.size())));
    for (std::size_t k = 1; k < below.size(); ++k) below[k] = below[k - 1] + scale * power[k - 1];
    return below;
  }

  [[nodiscard]] std::vector<PartialReading> sounding_at(double time) const {
    std::vector<PartialReading> readings;
    for (const std::size_t p : index_.overlapping(time, time)) {
      const Tone tone = tone_at(model_.partials, p, time);
      readings.push_back({p, tone.hz, tone.power, 0, false});
    }
    std::stable_sort(readings.begin(), readings.end(),
                     [](auto& a, auto& b) { return a.hz < b.hz; });
    for (auto a = readings.begin(); a != readings.end(); ++a) {
      for (auto b = a + 1; b != readings.end() && b->hz < a->hz + kCloseHz; ++b) {
        if (std::max(a->own, b->own) < kLikeStrength * std::min(a->own, b->own)) {
          a->crowded = b->crowded = true;
        }
      }
    }
    return readings;
  }

  const Rows& model_;
  std::vector<float> window_;
  std::int64_t origin_;  // of the samples that are held
  Audio residual_;
  SpanIndex index_;
  std::vector<double> edges_hz_;
};

/// An SNR, limited to 60 dB so that one very clean frame cannot outweigh the rest.
double ratio_db(double wanted, double unwanted) {
  return dsp::power_to_db(wanted / (unwanted + 1e-6 * wanted + 1e-300));
}

double passage_db(std::span<const ClarityFrame> frames, std::size_t centre) {
  BandSums sums;
  for (std::size_t n = centre - std::min(centre, kPassageFrames);
       n < std::min(centre + kPassageFrames + 1, frames.size()); ++n) {
    sums.explained += frames[n].bands.explained;
    sums.unexplained += frames[n].bands.unexplained;
  }
  return sums.ratio_db();
}

struct RunningClarity {
  Clarity mean;
  double weight = 0;

  void add(const PartialReading& reading, double passage) {
    const double its_weight = std::pow(reading.own, kCompression / 2);
    const double share = its_weight / (weight += its_weight);
    mean.passage_db += share * (passage - mean.passage_db);
    mean.own_db += share * (ratio_db(reading.own, reading.beside) - mean.own_db);
    mean.crowded += share * ((reading.crowded ? 1 : 0) - mean.crowded);
  }
};

void BandSums::add_band(double its_explained, double its_unexplained) {
  explained += std::pow(its_explained, kCompression);
  unexplained += std::pow(its_unexplained, kCompression);
}

double BandSums::ratio_db() const {
  return transform::ratio_db(std::pow(explained, 1 / kCompression),
                             std::pow(unexplained, 1 / kCompression));
}

}  // namespace

std::vector<Continuation> measure_clarity(
    const ModelSource& model, const std::function<void(std::size_t, const Clarity&)>& take,
    const Progress& progress) {
  constexpr std::size_t kFramesAtOnce = 512;
  const std::size_t hop = frame_length(model.head.rate);
  const std::size_t count = model.head.length / hop + 1;
  std::map<std::size_t, RunningClarity> sounding;
  std::vector<Continuation> joints;
  for (std::size_t first = 0; first < count; first += kFramesAtOnce) {
    if (progress) progress(static_cast<double>(first) / static_cast<double>(count));
    const std::size_t last = std::min(first + kFramesAtOnce, count);
    const std::size_t from = first - std::min(first, kPassageFrames);
    std::vector<ClarityFrame> frames(std::min(last + kPassageFrames, count) - from);
    const ModelSpan span = synthesis::span_beside_residual(model, from * hop, frames.size() * hop);
    const std::vector<std::size_t>& rows = span.rows[RowKind::kPartial];
    std::erase_if(sounding, [&](const auto& partial) {
      if (std::ranges::binary_search(rows, partial.first)) return false;
      take(partial.first, partial.second.mean);
      return true;
    });
    if (rows.empty()) continue;
    for (const auto [earlier, later] : continuations(span.model.partials))
      joints.push_back({rows[earlier], rows[later]});
    const ClarityReader reader(model, span.model, from, from + frames.size());
    dsp::parallel_for(frames.size(), [&](std::size_t n) { frames[n] = reader.read(from + n); });
    for (std::size_t n = first - from; n < last - from; ++n) {
      const double passage = passage_db(frames, n);
      for (const PartialReading& reading : frames[n].readings) {
        if (reading.own > 0) sounding[rows[reading.partial]].add(reading, passage);
      }
    }
  }
  for (const auto& [row, clarity] : sounding) take(row, clarity.mean);
  return joints;
}

}  // namespace partita::transform
