#include "libmodel/analysis/derrien/products.hpp"

#include <algorithm>
#include <bit>

#include "libmodel/dsp/window.hpp"

namespace partita::derrien {
namespace {

using dsp::Complex;

// Frequencies count in steps: the bins of the longest scale. Distances count in hops.
constexpr int kHops = kFrame / kHop;
constexpr int kScales = std::bit_width(unsigned{kFrame / kShortest});
constexpr int kPadding = 16;  // zeros at each end of a kernel, so that whole blocks can be read

int scale_index(int scale) { return std::bit_width(static_cast<unsigned>(scale / kShortest)) - 1; }

/// The window of a waveform of unit energy.
std::vector<float> unit_window(int scale) {
  std::vector<float> window = dsp::hann(scale);
  for (float& weight : window) weight /= static_cast<float>(std::sqrt(dsp::kHannEnergy * scale));
  return window;
}

/// The products of half of an atom at 0 Hz with a row of waveforms: the spectrum of the product of
/// the two windows.
struct Kernel {
  struct Comb {
    std::vector<float> real, imaginary;
  };

  Kernel() = default;
  Kernel(int atom_scale, int row_scale, int distance) {
    const std::vector<float> own = dsp::hann(atom_scale);
    std::vector<float> window(row_scale);
    for (int n = 0; n < row_scale; ++n) {
      const int at = n - row_scale / 2 + distance + atom_scale / 2;
      if (at >= 0 && at < atom_scale) window[n] = own[at] / 2;
    }
    dsp::Framer framer(unit_window(row_scale), kFrame, dsp::Placement::kZeroPhase);
    const auto spectrum = framer.spectrum_around(window, row_scale / 2);
    const double least = Products::kAccuracy * std::sqrt(dsp::kHannEnergy * atom_scale) / 2;
    int widest = kFrame / 2 - 1;
    while (widest >= 0 && std::abs(spectrum[widest]) < least) --widest;
    if (widest < 0) return;

    const int stride = kFrame / row_scale;
    reach = widest / stride + 1;
    combs.resize(stride);
    for (int offset = 0; offset < stride; ++offset) {
      for (int bin = -reach - kPadding; bin <= reach + kPadding; ++bin) {
        const int steps = bin * stride - offset;
        const Complex value = std::abs(steps) > widest ? 0 : spectrum[std::abs(steps)];
        combs[offset].real.push_back(value.real());
        combs[offset].imaginary.push_back(steps < 0 ? -value.imag() : value.imag());
      }
    }
  }

  int reach = 0;            ///< in the row's bins
  std::vector<Comb> combs;  ///< by how many steps the atom lies above a bin; none if out of reach
};

struct Tables {
  Tables() {
    for (int atom = 0; atom < kScales; ++atom) {
      for (int row = 0; row < kScales; ++row) {
        for (int hops = 1 - kHops; hops < kHops; ++hops)
          kernels[atom][row][hops + kHops] = {kShortest << atom, kShortest << row, hops * kHop};
      }
    }
    for (int n = 0; n < kHops; ++n) turns[n] = std::polar(1.0, dsp::kTau * n / kHops);
  }

  Kernel kernels[kScales][kScales][2 * kHops];
  Complex turns[kHops];  ///< of one step over n hops
};

const Tables& tables() {
  static const Tables shared;
  return shared;
}

}  // namespace

Products::Products(std::size_t channels, double top_turns) : channels_(channels) {
  static_assert(kPadding >= kLanes);
  for (int scale = kShortest; scale <= kFrame; scale *= 2) {
    framers_.emplace_back(unit_window(scale), scale, dsp::Placement::kZeroPhase);
    for (int centre = scale / 2; centre <= kFrame - scale / 2; centre += kHop) {
      rows_.push_back({centre, scale, static_cast<int>(allowed_.size())});
      for (int bin = 0; bin < scale / 2; ++bin) {
        if (bin % kLanes == 0) allowed_.emplace_back();
        allowed_.back()[bin % kLanes] = bin > 0 && bin < top_turns * scale ? 1 : 0;
      }
    }
  }
  blocks_.resize(allowed_.size() * channels);
  energy_.resize(allowed_.size());
  most_.resize(allowed_.size());
}

void Products::measure(const Audio& frame) {
  for (const Row& row : rows_) {
    for (std::size_t c = 0; c < channels_; ++c) {
      const auto spectrum = framers_[scale_index(row.scale)].spectrum_around(frame[c], row.centre);
      for (int n = 0; n < row.scale / 2 / kLanes; ++n) {
        Block& block = blocks_[(row.first_block + n) * channels_ + c];
        for (int lane = 0; lane < kLanes; ++lane) {
          block.real[lane] = spectrum[n * kLanes + lane].real();
          block.imaginary[lane] = spectrum[n * kLanes + lane].imag();
        }
      }
    }
  }
  for (int block = 0; block < std::ssize(most_); ++block) rank(block);
}

void Products::rank(int block) {
  Lanes sum{};
  for (const Block& part : std::span(blocks_).subspan(block * channels_, channels_)) {
    for (int lane = 0; lane < kLanes; ++lane)
      sum[lane] += dsp::square(part.real[lane]) + dsp::square(part.imaginary[lane]);
  }
  for (int lane = 0; lane < kLanes; ++lane) sum[lane] *= allowed_[block][lane];
  const auto energy = std::bit_cast<std::array<std::int32_t, kLanes>>(sum);
  std::int32_t most = 0;
  for (const std::int32_t value : energy) most = std::max(most, value);
  energy_[block] = energy;
  most_[block] = most;
}

Waveform Products::strongest() const {
  std::int32_t most = 0;
  for (const std::int32_t value : most_) most = std::max(most, value);
  const auto block = static_cast<int>(std::ranges::find(most_, most) - most_.begin());
  const auto lane =
      static_cast<int>(std::ranges::find(energy_[block], most) - energy_[block].begin());
  const Row& row = std::ranges::upper_bound(rows_, block, {}, &Row::first_block)[-1];
  return {row.centre, row.scale, std::max((block - row.first_block) * kLanes + lane, 1)};
}

void Products::subtract(const Waveform& waveform, std::span<const Complex> amplitudes) {
  const int steps = waveform.bin * (kFrame / waveform.scale);
  for (const Row& row : rows_) {
    if (2 * std::abs(row.centre - waveform.centre) >= row.scale + waveform.scale) continue;
    // A real atom is a complex one and its mirror image, which shows near either end of the band.
    subtract_tone(row, waveform, steps, false, amplitudes);
    subtract_tone(row, waveform, -steps, true, amplitudes);
    subtract_tone(row, waveform, kFrame - steps, true, amplitudes);
  }
}

void Products::subtract_tone(const Row& row, const Waveform& from, int steps, bool mirrored,
                             std::span<const Complex> amplitudes) {
  const Tables& known = tables();
  const int hops = (row.centre - from.centre) / kHop;
  const int index = scale_index(row.scale);
  const Kernel& kernel = known.kernels[scale_index(from.scale)][index][hops + kHops];
  const int shift = kScales - 1 - index;
  const int middle = steps >> shift;
  const int low = std::max(middle - kernel.reach, 0);
  const int high = std::min(middle + kernel.reach, row.scale / 2 - 1);
  if (kernel.combs.empty() || low > high) return;

  const Kernel::Comb& comb = kernel.combs[steps - (middle << shift)];
  const Complex turn = known.turns[steps * hops & (kHops - 1)];
  for (int n = low / kLanes; n <= high / kLanes; ++n) {
    Block shape;
    const int at = n * kLanes - middle + kernel.reach + kPadding;
    std::copy_n(&comb.real[at], kLanes, shape.real.begin());
    std::copy_n(&comb.imaginary[at], kLanes, shape.imaginary.begin());
    for (std::size_t c = 0; c < channels_; ++c) {
      const Complex gain = turn * (mirrored ? std::conj(amplitudes[c]) : amplitudes[c]);
      const float x = gain.real(), y = gain.imag();
      Block& block = blocks_[(row.first_block + n) * channels_ + c];
      for (int lane = 0; lane < kLanes; ++lane) {
        block.real[lane] -= x * shape.real[lane] - y * shape.imaginary[lane];
        block.imaginary[lane] -= x * shape.imaginary[lane] + y * shape.real[lane];
      }
    }
    rank(row.first_block + n);
  }
}

}  // namespace partita::derrien
