#include "libmodel/hearing/band_spectrogram.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::hearing {
namespace {

constexpr double kCrossoverErb = 2;       // over which one resolution gives way to the next
constexpr double kSpreadingReachErb = 2;  // beyond which a band adds little to another

}  // namespace

double BandResolution::top_hz() const {
  return dsp::erb_to_hz(dsp::hz_to_erb(highest_hz) + kCrossoverErb / 2 + kSpreadingReachErb +
                        spacing_erb);
}

BandSpectrogram::BandSpectrogram(const BandResolution& resolution, const dsp::Chunk& like,
                                 double rate)
    : stft_(dsp::frame_size(resolution.window_seconds, static_cast<int>(rate))),
      bin_hz_(rate / stft_.size()),
      bands_(stft_.bins(), rate, resolution.spacing_erb),
      grid_(like, stft_.size(), stft_.size() / 4),
      channels_(like.audio.channels()),
      deviation_(resolution.smoothing_seconds * rate / grid_.hop),
      places_(stft_.bins()),
      bins_(stft_.bins()) {
  std::vector<float> numbers(bands_.size());
  std::iota(numbers.begin(), numbers.end(), 0.0F);
  bands_.spread(numbers, places_);
  const auto erb = [this](std::size_t band) { return dsp::hz_to_erb(band_hz(band)); };
  for (std::size_t b = 0; b < bands_.size() && band_hz(b) <= resolution.top_hz(); ++b) {
    double inside = dsp::hz_to_erb(resolution.highest_hz) - erb(b);
    if (resolution.lowest_hz > 0)
      inside = std::min(inside, erb(b) - dsp::hz_to_erb(resolution.lowest_hz));
    shares_.push_back(std::clamp(0.5 + inside / kCrossoverErb, 0.0, 1.0));
    if (std::isfinite(resolution.spreading_db))
      leakages_.push_back(
          b == 0 ? 0 : dsp::db_to_power((erb(b - 1) - erb(b)) * resolution.spreading_db));
  }
}

double BandSpectrogram::band_hz(std::size_t band) const {
  return bands_.centre_bin(std::min(band, bands_.size() - 1)) * bin_hz_;
}

float BandSpectrogram::place_of(float hz) const {
  const float bin = std::min<float>(std::abs(hz) / bin_hz_, places_.size() - 1.01F);
  const auto k = static_cast<std::size_t>(bin);
  return places_[k] + (bin - k) * (places_[k + 1] - places_[k]);
}

void BandSpectrogram::pool(const dsp::Spectra& spectra, std::size_t frame,
                           const PowerFilter& filter, Table& table) {
  for (std::size_t c = 0; c < channels_; ++c) {
    std::ranges::fill(bins_, 0.0F);
    dsp::add_power(bins_, spectra[c]);
    if (filter) filter(bins_);
    bands_.pool(bins_, std::span(table).subspan((frame * channels_ + c) * bands(), bands()));
  }
}

BandSpectrogram::Table BandSpectrogram::measure(const FrameReader& read,
                                                const PowerFilter& filter) {
  Table table(grid_.count * channels_ * bands());
  dsp::Spectra spectra;
  for (std::size_t n = 0; n < grid_.count; ++n) {
    read(grid_[n], spectra);
    pool(spectra, n, filter, table);
  }
  smooth(table);
  return table;
}

BandSpectrogram::Table BandSpectrogram::measure(const dsp::Chunk& sound) {
  Table table(grid_.count * channels_ * bands());
  frames_.resize(grid_.count);
  for (std::size_t n = 0; n < grid_.count; ++n) {
    stft_.analyse(sound, grid_[n], stft_.size(), frames_[n]);
    pool(frames_[n], n, {}, table);
  }
  smooth(table);
  return table;
}

void BandSpectrogram::smooth(Table& table) const {
  std::vector<float> plain(bands());
  std::vector<float> from_above(bands());
  for (std::size_t at = 0; at < table.size() && !leakages_.empty(); at += bands()) {
    float* row = &table[at];
    float above = 0;
    float below = 0;
    for (std::size_t low = 0, high = bands() - 1; low < bands(); ++low, --high) {
      plain[low] = below = row[low] + leakages_[low] * below;
      from_above[high] = above;
      above = leakages_[high] * (row[high] + above);
    }
    std::ranges::transform(plain, from_above, row, std::plus());
  }
  const std::size_t reach = std::min<std::size_t>(std::lround(3 * deviation_), grid_.count - 1);
  if (reach > 0) plain = table;
  for (std::size_t away = 1; away <= reach; ++away) {
    const auto weight = static_cast<float>(std::exp(-0.5 * dsp::square(away / deviation_)));
    const std::size_t count = table.size() - away * channels_ * bands();
    dsp::add_scaled(std::span(table).first(count), std::span(plain).last(count), weight);
    dsp::add_scaled(std::span(table).last(count), std::span(plain).first(count), weight);
  }
}

void BandSpectrogram::filter(const Table& gains, dsp::OverlapAdd& sum) {
  std::ranges::fill(bins_, 0.0F);
  for (std::size_t n = 0; n < grid_.count; ++n) {
    dsp::Spectra& frame = frames_[n];
    for (std::size_t c = 0; c < frame.channels(); ++c) {
      bands_.spread(std::span(gains).subspan((n * channels_ + c) * bands(), bands()), bins_);
      dsp::multiply(frame[c], frame[c], bins_);
    }
    stft_.synthesise(frame, grid_[n], stft_.size(), sum);
  }
}

}  // namespace partita::hearing
