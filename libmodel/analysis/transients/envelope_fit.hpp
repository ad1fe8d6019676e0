// Fits a Meixner envelope by least squares.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace partita::transients {

struct Envelope {
  double start = 0;              ///< samples into the window
  double attack = 0, decay = 0;  ///< samples
};

/// A window summed into bins that widen after the onset, which makes a trial envelope cheap.
class EnvelopeFit {
 public:
  /// The envelope g is to maximise (sum of g product)^2 / (sum of g^2 weight). To fit y by g c,
  /// `product` is y c and `weight` is c^2.
  EnvelopeFit(std::span<const float> product, std::span<const float> weight, std::size_t onset,
              std::size_t narrowest_bin);

  /// The best envelope near `guess`. It starts at the onset, unless it `may_move`.
  [[nodiscard]] Envelope improve(Envelope guess, double longest_decay, bool may_move) const;
  /// A coarse search, then `improve`.
  [[nodiscard]] Envelope search(double longest_decay) const;

 private:
  struct Bin {
    double centre, product, weight;
  };
  [[nodiscard]] double explained(const Envelope& envelope) const;

  std::vector<Bin> bins_;
  double onset_;
};

}  // namespace partita::transients
