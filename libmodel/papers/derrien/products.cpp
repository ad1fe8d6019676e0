#include "libmodel/papers/derrien/products.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "libmodel/dsp/window.hpp"

namespace partita::derrien {
namespace {

using dsp::Complex;

// Frequencies count in steps: the bins of the longest scale. Distances count in hops.
constexpr int kHops = kFrame / kHop;
constexpr int kScales = std::bit_width(unsigned{kFrame / kShortest});
constexpr int kPadding = kBlock;  // at each end of a kernel, so that whole blocks can be read
constexpr double kAccuracyDb = -80;
// A weaker atom needs less of a kernel. There is a reach for each step of level, down to the last.
constexpr int kLevels = 8;
constexpr double kLevelStepDb = 6;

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
    const auto widest_above = [&](double db) {
      const double least = dsp::db_to_power(db) * dsp::kHannEnergy * atom_scale / 4;
      int steps = kFrame / 2 - 1;
      while (steps >= 0 && dsp::power(spectrum[steps]) < least) --steps;
      return steps;
    };
    const int stride = kFrame / row_scale;
    for (int level = 0; level < kLevels; ++level) {
      const int steps = widest_above(kAccuracyDb + level * kLevelStepDb);
      reaches[level] = steps < 0 ? 0 : steps / stride + 1;
    }
    const int widest = widest_above(kAccuracyDb), reach = reaches[0];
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

  std::array<int, kLevels> reaches{};  ///< in the row's bins; 0 if the row is out of reach
  std::vector<Comb> combs;             ///< by how many steps the atom lies above a bin
};

struct Tables {
  Tables() {
    for (int atom = 0; atom < kScales; ++atom) {
      for (int row = 0; row < kScales; ++row) {
        const int apart = ((kShortest << atom) + (kShortest << row)) / 2 / kHop;
        for (int hops = 1 - apart; hops < apart; ++hops)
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

InnerProducts::InnerProducts(std::size_t channels, double top_turns)
    : channels_(channels), gains_(channels) {
  for (int scale = kShortest; scale <= kFrame; scale *= 2) {
    framers_.emplace_back(unit_window(scale), scale, dsp::Placement::kZeroPhase);
    for (int centre = scale / 2; centre <= kFrame - scale / 2; centre += kHop) {
      rows_.push_back({centre, scale, static_cast<int>(allowed_.size() / kBlock)});
      for (int bin = 0; bin < scale / 2; ++bin)
        allowed_.push_back(bin > 0 && bin < top_turns * scale ? 1 : 0);
    }
  }
  products_.resize(2 * allowed_.size() * channels);
  energy_.resize(allowed_.size());
  most_.resize((allowed_.size() / kBlock / kBlock + 1) * kBlock);
}

Blocks InnerProducts::blocks(int first, int count) {
  return {static_cast<std::size_t>(count),
          channels_,
          &products_[first * channels_ * 2 * kBlock],
          &allowed_[first * kBlock],
          &energy_[first * kBlock],
          &most_[first]};
}

void InnerProducts::measure(const Audio& frame) {
  for (const Row& row : rows_) {
    for (std::size_t c = 0; c < channels_; ++c) {
      const auto spectrum = framers_[scale_index(row.scale)].spectrum_around(frame[c], row.centre);
      for (int n = 0; n < row.scale / 2 / kBlock; ++n) {
        float* block = &products_[((row.first_block + n) * channels_ + c) * 2 * kBlock];
        for (int bin = 0; bin < kBlock; ++bin) {
          block[bin] = spectrum[n * kBlock + bin].real();
          block[kBlock + bin] = spectrum[n * kBlock + bin].imag();
        }
      }
    }
  }
  rank(blocks(0, static_cast<int>(allowed_.size() / kBlock)));
  first_energy_ = 0;
}

Waveform InnerProducts::strongest() const {
  const auto block = static_cast<int>(highest(most_));
  const auto bin = static_cast<int>(highest(std::span(energy_).subspan(block * kBlock, kBlock)));
  const Row& row = std::ranges::upper_bound(rows_, block, {}, &Row::first_block)[-1];
  return {row.centre, row.scale, std::max((block - row.first_block) * kBlock + bin, 1)};
}

void InnerProducts::subtract(const Waveform& waveform, std::span<const Complex> amplitudes) {
  double energy = 0;
  for (const Complex amplitude : amplitudes)
    energy += dsp::power<double>(amplitude) * waveform.scale;
  first_energy_ = std::max(first_energy_, energy);
  const double down_db = dsp::power_to_db(first_energy_) - dsp::power_to_db(energy);
  const int level = std::min(static_cast<int>(down_db / kLevelStepDb), kLevels - 1);

  const Tables& known = tables();
  const auto& kernels = known.kernels[scale_index(waveform.scale)];
  const int own = waveform.bin * (kFrame / waveform.scale);
  for (const Row& row : rows_) {
    const int index = scale_index(row.scale);
    const int hops = (row.centre - waveform.centre) / kHop;
    const Kernel& kernel = kernels[index][hops + kHops];
    const int reach = kernel.reaches[level];
    if (reach == 0) continue;
    // A real atom is a complex one and its mirror image, which shows near either end of the band.
    for (const auto& [steps, mirrored] :
         {std::pair{own, false}, {-own, true}, {kFrame - own, true}}) {
      const int shift = kScales - 1 - index;
      const int middle = steps >> shift;
      const int low = std::max(middle - reach, 0);
      const int high = std::min(middle + reach, row.scale / 2 - 1);
      if (low > high) continue;
      const Complex turn = known.turns[steps * hops & (kHops - 1)];
      for (std::size_t c = 0; c < channels_; ++c)
        gains_[c] = turn * (mirrored ? std::conj(amplitudes[c]) : amplitudes[c]);
      const Kernel::Comb& comb = kernel.combs[steps - (middle << shift)];
      const int first = low / kBlock;
      const int at = first * kBlock - middle + kernel.reaches[0] + kPadding;
      subtract_and_rank(blocks(row.first_block + first, high / kBlock - first + 1), &comb.real[at],
                        &comb.imaginary[at], gains_.data());
    }
  }
}

}  // namespace partita::derrien
