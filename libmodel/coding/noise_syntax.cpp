// The noise layer in the stream.
#include "libmodel/coding/scales.hpp"
#include "libmodel/dsp/integers.hpp"

namespace partita::coding {
namespace {

class FrameCoder {
 public:
  FrameCoder(Symbols& symbols, const QuantisedNoise& noise, Int channels)
      : symbols_(symbols),
        order_(noise.order),
        steps_(noise.coherence_steps),
        predictor_(channels, noise.order),
        surprises_(noise.order),
        levels_(channels),
        coherence_(2 * (channels - 1) * noise.bands.size()) {}

  void transfer(NoiseFrame& frame, bool is_first) {
    symbols_.difference(Field::kNoiseTime, {signed_class(hurry_, 10)}, frame.tick, tick_ + spacing_,
                        {is_first ? kSampleBounds.least : tick_ + 1, kSampleBounds.most});
    hurry_ = is_first ? 0 : frame.tick - tick_ - spacing_;
    spacing_ += hurry_;
    tick_ = frame.tick;

    frame.levels.resize(levels_.size());
    frame.shapes.resize(levels_.size() * order_);
    frame.coherence.resize(coherence_.size());
    Int change = 0;
    for (std::size_t c = 0; c < levels_.size(); ++c) {
      symbols_.difference(Field::kNoiseGain,
                          {c > 0, 2 * signed_class(c > 0 ? change : slope_, 8) + (c > 0),
                           2 * signed_class(hurry_ / 2, 4) + (c > 0)},
                          frame.levels[c], levels_[c] + change, kLevelBounds);
      if (c == 0) slope_ = change = frame.levels[c] - levels_[c];
      levels_[c] = frame.levels[c];
      if (levels_[c] != 0) transfer_shape(frame, c);
    }
    for (std::size_t n = 0; n < coherence_.size(); ++n) {
      symbols_.difference(
          Field::kNoiseCoherence,
          {2 * (coherence_[n] + steps_) + Int(n % 2), Int(n % 64), size_class(drift_, 4)},
          frame.coherence[n], coherence_[n], {-steps_, steps_});
      drift_ = std::abs(frame.coherence[n] - coherence_[n]);
      coherence_[n] = frame.coherence[n];
    }
  }

 private:
  void transfer_shape(NoiseFrame& frame, std::size_t channel) {
    const Int later = channel > 0;
    Int activity = 0;
    Int below = 0;
    for (std::size_t m = 0, n = channel * order_; m < order_; ++m, ++n) {
      const Int predicted = predictor_.predict(n);
      symbols_.difference(
          Field::kNoiseShape,
          {2 * size_class(m, 12) + later, 2 * size_class(activity / 2, 12) + later,
           2 * signed_class(below, 5) + later, 2 * signed_class(surprises_[m], 5) + later},
          frame.shapes[n], predicted, kShapeBounds);
      surprises_[m] = below = frame.shapes[n] - predicted;
      activity += 4 * std::abs(below) - (activity + 3) / 4;
      predictor_.update(n, frame.shapes[n]);
    }
  }

  Symbols& symbols_;
  std::size_t order_;
  Int steps_;
  ShapePredictor predictor_;
  std::vector<Int> surprises_, levels_, coherence_;
  Int tick_ = 0, spacing_ = 0, hurry_ = 0, slope_ = 0, drift_ = 0;
};

}  // namespace

Int ShapePredictor::predict(std::size_t index) const {
  const Int own = (last_[index] + mean_[index]) / 2;
  // A later channel departs from its mean as the one before has just done.
  const Int guess =
      index < order_ ? own : mean_[index] + last_[index - order_] - mean_[index - order_];
  return dsp::floor_div(guess + 8, 16);
}

void ShapePredictor::update(std::size_t index, Int shape) {
  mean_[index] += (last_[index] - mean_[index]) / 4;
  last_[index] = 16 * shape;
}

void transfer_noise(Symbols& symbols, Quantised& model) {
  QuantisedNoise& noise = model.noise;
  Int count = std::ssize(noise.frames);
  symbols.natural(Field::kHeader, {4}, count, kIndexBounds);
  if (count == 0) return;
  symbols.difference(Field::kHeader, {5}, noise.warp, 0, {-4091, 4091});
  symbols.natural(Field::kHeader, {6}, noise.order, {0, 64});
  symbols.natural(Field::kHeader, {7}, noise.seed, {0, (Int{1} << 32) - 1});
  symbols.natural(Field::kHeader, {8}, noise.precision, {0, 32});
  symbols.natural(Field::kHeader, {9}, noise.coherence_steps, {1, 31});
  Int bands = std::ssize(noise.bands);
  symbols.natural(Field::kHeader, {10}, bands, {0, 32});
  noise.bands.resize(bands);
  for (Int b = 0; b < bands; ++b) {
    symbols.natural(Field::kHeader, {11}, noise.bands[b],
                    {b == 0 ? 0 : noise.bands[b - 1] + 1, 1 << 20});
  }
  FrameCoder coder(symbols, noise, model.channels);
  for (Int n = 0; n < count; ++n) {
    if (symbols.reading()) noise.frames.emplace_back();
    coder.transfer(noise.frames[n], n == 0);
    symbols.locate([&] {
      return BitRegion{noise.frames[n - (n > 0)].tick * kTickSeconds,
                       noise.frames[n].tick * kTickSeconds, 0, model.rate / 2.0};
    });
  }
}

}  // namespace partita::coding
