#include "libmodel/analysis/notes/network.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>

#include "libmodel/dsp/matrix_product.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::transcription {
namespace {

constexpr int kChannels = 32;
constexpr int kTimeChannels = 16;  // those that a block also reads from two other frames
constexpr int kKeyChannels = 4;    // those that it reads from the keys at these intervals:
constexpr std::array kIntervals{-28, -24, -19, -12, -2, -1, 1, 2, 12, 19};
constexpr std::array kDilations{1, 2, 4, 8, 16, 2, 1};
static_assert(std::accumulate(kDilations.begin(), kDilations.end(), 1) == kReceptiveReach);

constexpr int kTapValues = kTaps * kSpectra;
constexpr int kStemInputs = kTapValues * static_cast<int>(kHarmonicShifts.size());
constexpr int kBlockInputs =
    kChannels + 2 * kTimeChannels + kKeyChannels * static_cast<int>(kIntervals.size());

template <int kOutputs, int kInputs>
using Layer = Eigen::Matrix<float, kOutputs, kInputs, Eigen::RowMajor>;
/// One of those that every key goes through, and that take nearly all of the time.
template <int kInputs>
using WideLayer = Eigen::Matrix<float, kChannels, kInputs>;
template <int kRows>
using ByKey = Eigen::Matrix<float, kRows, kKeys>;
using Channels = Eigen::Matrix<float, kChannels, 1>;

/// In the order of weights.bin, which holds little-endian floats and nothing else.
struct Weights {
  WideLayer<kStemInputs> stem;
  ByKey<kChannels> key_bias;
  struct Block {
    Layer<kKeyChannels, kChannels> reduce;
    WideLayer<kBlockInputs> mix;
    Layer<kChannels, 3 * kChannels> summarise;
    Channels summary_bias;
    Layer<kChannels, kChannels> broadcast;
    Channels bias;
  };
  std::array<Block, kDilations.size()> blocks;
  Layer<3, kChannels> head;
  Eigen::Vector3f head_bias;
};

const Weights& built_in_weights() {
  static constexpr std::uint32_t kWords[] = {
#include "note_weights.inc"
  };
  static_assert(sizeof(Weights) >= sizeof kWords &&
                sizeof(Weights) - sizeof kWords < alignof(Weights));
  static const Weights weights = [] {
    Weights read;
    std::memcpy(static_cast<void*>(&read), kWords, sizeof kWords);
    // The file holds every layer row by row.
    read.stem = Layer<kChannels, kStemInputs>(read.stem.data());
    for (Weights::Block& block : read.blocks)
      block.mix = Layer<kChannels, kBlockInputs>(block.mix.data());
    return read;
  }();
  return weights;
}

/// One frame between two layers.
struct Hidden {
  ByKey<kChannels> keys;
  Channels peaks;  // each channel's maximum over the keys

  void rectify() {
    keys = keys.cwiseMax(0);
    peaks = keys.col(0);
    for (int key = 1; key < kKeys; ++key) peaks = peaks.cwiseMax(keys.col(key));
  }
};

template <int kInputs>
void add_product(ByKey<kChannels>& out, const WideLayer<kInputs>& layer,
                 const ByKey<kInputs>& inputs) {
  static_assert(kChannels == dsp::kProductRows && kKeys % dsp::kProductColumnGroup == 0);
  const auto values = [](auto& matrix) { return std::span(matrix.data(), matrix.size()); };
  dsp::add_matrix_product(values(out), values(layer), values(inputs));
}

void apply_stem(const Weights& weights, const FeatureFrame& frame, Hidden& out) {
  ByKey<kStemInputs> inputs;
  for (int key = 0; key < kKeys; ++key) {
    float* to = inputs.col(key).data();
    for (const int shift : kHarmonicShifts) {
      const int bin = kBinsPerKey * key + shift - kHarmonicShifts.front();
      to = std::copy_n(&frame[bin * kSpectra], kTapValues, to);
    }
  }
  out.keys = weights.key_bias;
  add_product(out.keys, weights.stem, inputs);
  out.rectify();
}

void apply_block(const Weights::Block& block, const Hidden& before, const Hidden& now,
                 const Hidden& after, Hidden& out) {
  ByKey<kBlockInputs> inputs;
  inputs.topRows<kChannels>() = now.keys;
  inputs.middleRows<kTimeChannels>(kChannels) = before.keys.topRows<kTimeChannels>();
  inputs.middleRows<kTimeChannels>(kChannels + kTimeChannels) = after.keys.topRows<kTimeChannels>();
  const ByKey<kKeyChannels> reduced = block.reduce.lazyProduct(now.keys);
  int row = kChannels + 2 * kTimeChannels;
  for (const int interval : kIntervals) {
    const int count = kKeys - std::abs(interval);
    auto rows = inputs.middleRows<kKeyChannels>(row);
    rows.setZero();
    rows.middleCols(std::max(-interval, 0), count) =
        reduced.middleCols(std::max(interval, 0), count);
    row += kKeyChannels;
  }
  Eigen::Matrix<float, 3 * kChannels, 1> peaks;
  peaks << before.peaks, now.peaks, after.peaks;
  const Channels summary = (block.summarise.lazyProduct(peaks) + block.summary_bias).cwiseMax(0);
  const Channels bias = block.broadcast.lazyProduct(summary) + block.bias;
  out.keys = now.keys.colwise() + bias;
  add_product(out.keys, block.mix, inputs);
  out.rectify();
}

ActivationFrame apply_head(const Weights& weights, const Hidden& hidden) {
  const ByKey<3> outputs = weights.head.lazyProduct(hidden.keys).colwise() + weights.head_bias;
  const auto probability = [](float logit) { return 1 / (1 + std::exp(-logit)); };
  ActivationFrame frame;
  for (int key = 0; key < kKeys; ++key)
    frame[key] = {probability(outputs(0, key)), probability(outputs(1, key)), outputs(2, key)};
  return frame;
}

}  // namespace

std::vector<ActivationFrame> activations(std::span<const FeatureFrame> features) {
  const Weights& weights = built_in_weights();
  const std::size_t count = features.size();
  const Hidden beyond{ByKey<kChannels>::Zero(), Channels::Zero()};
  std::vector<Hidden> hidden(count), next(count);
  dsp::parallel_for(count, [&](std::size_t n) { apply_stem(weights, features[n], hidden[n]); });
  for (std::size_t block = 0; block < kDilations.size(); ++block) {
    const std::size_t step = kDilations[block];
    dsp::parallel_for(count, [&](std::size_t n) {
      apply_block(weights.blocks[block], n >= step ? hidden[n - step] : beyond, hidden[n],
                  n + step < count ? hidden[n + step] : beyond, next[n]);
    });
    hidden.swap(next);
  }
  std::vector<ActivationFrame> frames(count);
  dsp::parallel_for(count, [&](std::size_t n) { frames[n] = apply_head(weights, hidden[n]); });
  return frames;
}

}  // namespace partita::transcription
