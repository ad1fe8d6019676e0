#include "libmodel/dsp/resampler.hpp"

#include <soxr.h>

#include <algorithm>
#include <cmath>
#include <string>

#include <partita/error.hpp>

#include "libmodel/dsp/interpolation.hpp"

namespace partita::dsp {
namespace {

constexpr std::size_t kBlock = 1 << 15;  // samples
constexpr double kFilterReach = 256;     // samples at the lower rate: more than soxr's

class SoxrResampler final : public Resampler {
 public:
  SoxrResampler(double speed, int rate, std::size_t channels, std::size_t length, BlockSink sink)
      : block_(rate, channels, kBlock),
        left_(length),
        // What follows the end keeps the filter from ringing there.
        input_length_(
            static_cast<std::size_t>(length * speed + kFilterReach * std::max(speed, 1.0))),
        sink_(std::move(sink)) {
    const auto layout = soxr_io_spec(SOXR_FLOAT32_S, SOXR_FLOAT32_S);
    const auto quality = soxr_quality_spec(SOXR_HQ, SOXR_HI_PREC_CLOCK);
    soxr_error_t error = nullptr;
    soxr_.reset(soxr_create(speed, 1, channels, &error, &layout, &quality, nullptr));
    check(error);
  }

  [[nodiscard]] std::size_t input_length() const override { return input_length_; }

  void push(const Audio& block) override {
    std::vector<const float*> from(block.channels());
    for (std::size_t done = 0; done < block.length();) {
      for (std::size_t c = 0; c < from.size(); ++c) from[c] = block[c].data() + done;
      done += process(from.data(), block.length() - done).used;
    }
    received_ += block.length();
    if (received_ < input_length_) return;
    while (process(nullptr, 0).made > 0) {
    }
  }

 private:
  struct Counts {
    std::size_t used = 0, made = 0;
  };

  static void check(soxr_error_t error) {
    if (error != nullptr) throw Error(std::string("resampling failed: ") + error);
  }

  Counts process(const float* const* from, std::size_t count) {
    std::vector<float*> to(block_.channels());
    for (std::size_t c = 0; c < to.size(); ++c) to[c] = block_[c].data();
    Counts counts;
    check(soxr_process(soxr_.get(), from, count, &counts.used, to.data(), kBlock, &counts.made));
    const std::size_t wanted = std::min(counts.made, left_);
    if (wanted > 0) sink_(block_.slice(0, wanted));
    left_ -= wanted;
    return counts;
  }

  std::unique_ptr<soxr, decltype(&soxr_delete)> soxr_{nullptr, soxr_delete};
  Audio block_;
  std::size_t left_, input_length_, received_ = 0;
  BlockSink sink_;
};

class CurveResampler final : public Resampler {
 public:
  CurveResampler(Path path, int rate, std::size_t channels, std::size_t length, BlockSink sink)
      : position_(std::move(path)),
        held_(rate, channels, kReach),
        length_(length),
        sink_(std::move(sink)) {}

  [[nodiscard]] std::size_t input_length() const override {
    return static_cast<std::size_t>(position_(length_)) + 2 * kReach;
  }

  void push(const Audio& block) override {
    const std::int64_t kept = static_cast<std::int64_t>(held_.length());
    held_ = held_.slice(0, held_.length() + block.length());
    held_.add(block, kept);
    const auto readable = static_cast<double>(held_.length()) - kReach;
    for (std::vector<double> places;; places.clear()) {
      for (; next_ < length_ && places.size() < kBlock; ++next_) {
        const double place = position_(next_) - first_;
        if (place >= readable) break;
        places.push_back(place);
      }
      if (places.empty()) break;
      Audio out(held_.rate(), held_.channels(), places.size());
      for (std::size_t c = 0; c < out.channels(); ++c) {
        for (std::size_t n = 0; n < places.size(); ++n) {
          out[c][n] = interpolator_.at(held_[c], places[n]);
        }
      }
      sink_(out);
    }
    const auto spent = static_cast<std::int64_t>(std::max(readable - kReach, 0.0));
    held_ = held_.slice(spent, held_.length() - spent);
    first_ += spent;
  }

 private:
  static constexpr std::int64_t kReach = Interpolator::kReach;

  Path position_;
  Interpolator interpolator_;
  Audio held_;
  std::int64_t first_ = -kReach;  // the place of `held_` in the input
  std::size_t next_ = 0, length_;
  BlockSink sink_;
};

}  // namespace

std::unique_ptr<Resampler> Resampler::at_speed(double speed, int rate, std::size_t channels,
                                               std::size_t length, BlockSink sink) {
  return std::make_unique<SoxrResampler>(speed, rate, channels, length, std::move(sink));
}

std::unique_ptr<Resampler> Resampler::along(Path path, int rate, std::size_t channels,
                                            std::size_t length, BlockSink sink) {
  return std::make_unique<CurveResampler>(std::move(path), rate, channels, length, std::move(sink));
}

Audio resample(const Audio& audio, int rate, std::size_t length) {
  Audio result(rate, audio.channels(), length);
  if (length == 0) return result;
  std::int64_t done = 0;
  const auto resampler = Resampler::at_speed(static_cast<double>(audio.rate()) / rate, rate,
                                             audio.channels(), length, [&](const Audio& block) {
                                               result.add(block, done);
                                               done += static_cast<std::int64_t>(block.length());
                                             });
  resampler->push(audio.slice(0, resampler->input_length()));
  return result;
}

}  // namespace partita::dsp
