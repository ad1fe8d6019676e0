#include "libmodel/notes/harmonic_fit.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/hearing/spectral_floor.hpp"
#include "libmodel/notes/harmonic_series.hpp"

namespace partita::notes {
namespace {

/// A bin of a spectrum, from a place that may lie outside it.
std::uint32_t bin_from(float place, std::size_t bins) {
  return static_cast<std::uint32_t>(std::clamp<float>(place + 1, 0, bins));
}

/// Otherwise the tail of a note would take the harmonics that it shares with the next.
void let_ring_out(FramedNote& note, double hop_seconds) {
  constexpr double kSlowestFadeDb = 20;  // in a second: a hall with a reverberation time of 3 s
  const float fade = dsp::db_to_amplitude(-kSlowestFadeDb * hop_seconds);
  for (std::size_t n = std::max<std::size_t>(note.release, 1); n < note.gain.size(); ++n)
    note.gain[n] = std::min(note.gain[n], note.gain[n - 1] * fade);
}

/// Two sums. The divergence's slope is their difference, so their ratio is a step down it.
struct Ratio {
  float up = 0, down = 0;

  [[nodiscard]] float value() const { return up > 0 && down > 0 ? up / down : 0; }
};

}  // namespace

HarmonicFit::HarmonicFit(const FrameGrid& grid, const AudioSource& sound)
    : grid_(grid), magnitude_(measure(sound, grid)), background_(grid), inverse_(grid) {
  const Spectrogram floors = noise_floors(magnitude_, grid);
  dsp::parallel_for(grid.frames, [&](std::size_t n) {
    for (float& value : magnitude_[n]) value = std::sqrt(value);
    const std::span<float> row = background_[n];
    for (std::size_t k = 0; k < row.size(); ++k) row[k] = hearing::floor_at(floors[n], k);
  });
}

HarmonicFit::Peaks HarmonicFit::peaks_of(const FramedNote& note) const {
  constexpr float kReach = 3.5F;  // deviations; a peak is 27 dB down there
  const std::vector<double> multiples = multiples_of(note.note.stiffness, note.weight.size());
  Peaks peaks;
  for (std::size_t n = 0; n < note.gain.size(); ++n) {
    const auto [hz, spread] = smeared_pitch(note.note, grid_.time(note.first + n), kWindowSeconds);
    for (const double multiple : multiples) {
      const float centre = multiple * hz / grid_.bin_hz();
      const float width = peak_width(multiple * hz, spread, kWindowSeconds) / grid_.bin_hz();
      const std::uint32_t first = bin_from(centre - kReach * width, grid_.bins);
      const std::uint32_t count = bin_from(centre + kReach * width, grid_.bins) - first;
      peaks.runs.push_back({first, count, static_cast<std::uint32_t>(peaks.shapes.size())});
      // The ratios of a Gaussian's successive values are geometric, which saves the exponentials.
      const float curvature = -1 / (2 * width * width);
      const float off = static_cast<float>(first) - centre;
      float value = static_cast<float>(kLobeBins) / width * std::exp(curvature * off * off);
      float ratio = std::exp(curvature * (2 * off + 1));
      const float step = std::exp(2 * curvature);
      for (std::uint32_t k = 0; k < count; ++k, value *= ratio, ratio *= step)
        peaks.shapes.push_back(value);
    }
  }
  return peaks;
}

void HarmonicFit::place(std::span<const FramedNote> notes) {
  peaks_.assign(notes.size(), {});
  dsp::parallel_for(notes.size(), [&](std::size_t n) { peaks_[n] = peaks_of(notes[n]); });
  bins_ = 0;
  for (const Peaks& peaks : peaks_) {
    for (const Peaks::Run& run : peaks.runs)
      bins_ = std::max<std::size_t>(bins_, run.bin + run.count);
  }
}

void HarmonicFit::expected_power(std::span<const FramedNote> notes, std::size_t frame,
                                 std::size_t left_out, std::span<float> power) const {
  std::copy_n(background_[frame].begin(), power.size(), power.begin());
  for (std::size_t index = 0; index < notes.size(); ++index) {
    const FramedNote& note = notes[index];
    if (index == left_out || !note.covers(frame)) continue;
    const auto& [runs, shapes] = peaks_[index];
    const std::size_t point = frame - note.first;
    for (std::size_t h = 0; h < note.weight.size(); ++h) {
      const auto [bin, count, at] = runs[point * note.weight.size() + h];
      if (bin + count > power.size()) break;
      const float peak = dsp::square(note.gain[point] * note.weight[h]);
      for (std::size_t k = 0; k < count; ++k) power[bin + k] += peak * shapes[at + k];
    }
  }
}

void HarmonicFit::update(FramedNote& note, const Peaks& peaks) const {
  // The divergence itself asks for 2. With less, one strong harmonic that lies on another note's
  // does not decide the gain alone.
  constexpr float kVote = 1.25F;
  const std::size_t harmonics = note.weight.size();
  std::vector<Ratio> of_peak(harmonics);
  std::vector<Ratio> of_weight(harmonics);
  std::vector<Ratio> clarity(harmonics);
  std::vector<float> votes(harmonics);
  std::ranges::transform(note.weight, votes.begin(), [](float w) { return std::pow(w, kVote); });
  for (std::size_t n = 0; n < note.gain.size(); ++n) {
    const std::span<const float> measured = magnitude_[note.first + n];
    const std::span<const float> inverse = inverse_[note.first + n];
    float& gain = note.gain[n];
    Ratio of_gain;
    for (std::size_t h = 0; h < harmonics; ++h) {
      const auto [bin, count, at] = peaks.runs[n * harmonics + h];
      const float amplitude = gain * note.weight[h];
      Ratio sum;
      Ratio own;
      for (std::size_t k = 0; k < count; ++k) {
        const float part = peaks.shapes[at + k] * inverse[bin + k];
        sum.up += part * (measured[bin + k] * inverse[bin + k]);
        sum.down += part;
        own.up += dsp::square(part * amplitude);
        own.down += peaks.shapes[at + k];
      }
      of_peak[h] = sum;
      of_gain.up += votes[h] * sum.up;
      of_gain.down += votes[h] * sum.down;
      clarity[h].up += gain * own.up;
      clarity[h].down += gain * own.down;
    }
    // The weights' step leaves out what the gain's has done.
    for (std::size_t h = 0; h < harmonics; ++h) {
      of_weight[h].up += gain * gain * of_peak[h].up;
      of_weight[h].down += gain * gain * of_peak[h].down * of_gain.value();
    }
    gain *= of_gain.value();
  }
  for (std::size_t h = 0; h < harmonics; ++h) {
    note.weight[h] *= of_weight[h].value();
    note.clarity[h] = std::min(clarity[h].value(), 1.0F);
  }
  const float norm = normalise_weights(note.weight);
  for (float& gain : note.gain) gain *= norm;
  let_ring_out(note, grid_.hop_seconds());
}

void HarmonicFit::step(std::span<FramedNote> notes) {
  dsp::parallel_for(grid_.frames, [&](std::size_t frame) {
    const std::span<float> row = inverse_[frame].first(bins_);
    expected_power(notes, frame, notes.size(), row);
    for (float& value : row) value = 1 / std::sqrt(value);
  });
  dsp::parallel_for(notes.size(), [&](std::size_t n) { update(notes[n], peaks_[n]); });
}

Spectrogram HarmonicFit::left_to(std::span<const FramedNote> notes, std::size_t index,
                                 std::size_t bins) const {
  const FramedNote& note = notes[index];
  Spectrogram left(note.release - note.begin, bins);
  for (std::size_t n = note.begin; n < note.release; ++n) {
    const std::span<float> row = left[n - note.begin];
    const std::span<const float> measured = magnitude_[note.first + n];
    expected_power(notes, note.first + n, index, row);
    for (std::size_t k = 0; k < bins; ++k) row[k] = std::max(measured[k] - std::sqrt(row[k]), 0.0F);
  }
  return left;
}

}  // namespace partita::notes
