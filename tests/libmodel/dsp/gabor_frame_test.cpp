#include <gtest/gtest.h>

#include "libmodel/dsp/gabor.hpp"

namespace partita::dsp {
namespace {

TEST(GaborFrame, IsTheSumOfItsWavesInAnyBlock) {
  constexpr std::size_t kChannels = 3;
  const GaborFrame frame{
      .centre = 700.3,
      .length = 1301.7,
      .turns = {0.013, 0.31},
      .amplitudes = {{1, 0}, {0, -0.5F}, {0.2F, 0.3F}, {-0.4F, 0.1F}, {0, 0}, {0.6F, 0.7F}}};
  for (const auto& [first, count] : {std::pair{-10, 1500}, {570, 37}, {1345, 100}, {1400, 5}}) {
    Audio block(44100, kChannels, count);
    frame.add_to(block, first);
    for (int n = 0; n < count; ++n) {
      const double u = first + n - frame.centre;
      const double window =
          std::abs(u) < frame.length / 2 ? square(std::cos(kPi * u / frame.length)) : 0;
      for (std::size_t c = 0; c < kChannels; ++c) {
        std::complex<double> sum;
        for (std::size_t w = 0; w < frame.turns.size(); ++w) {
          sum += std::complex<double>(frame.amplitudes[w * kChannels + c]) *
                 std::polar(window, kTau * frame.turns[w] * u);
        }
        ASSERT_NEAR(block[c][n], sum.real(), 3e-6) << first + n;
      }
    }
  }
}

}  // namespace
}  // namespace partita::dsp
