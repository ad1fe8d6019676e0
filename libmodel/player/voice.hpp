// One key while it sounds.
#pragma once

#include <optional>

#include "libmodel/player/noise.hpp"
#include "libmodel/player/oscillators.hpp"
#include "libmodel/player/playhead.hpp"

namespace partita::player {

/// The zone that a key has chosen in one instrument.
struct Choice {
  const Patch* patch = nullptr;  ///< null if the instrument is empty
  float gain = 1;
};

/// What may change while a note sounds.
struct Controls {
  double key = 0;  ///< with its bend
  float gain = 1, morph = 0;
  bool keeps_formants = false;
};

/// It renders whole frames, counted from its own start, and hands them out in any pieces. So only
/// the moment of a control matters, and not the block. Allocates nothing once built.
class KeyVoice {
 public:
  explicit KeyVoice(int rate);

  /// The first side must have a patch. `seconds` is how long the key will be down, if known.
  void start(const std::array<Choice, kSides>& choices, std::uint32_t seed,
             std::optional<double> seconds);
  void release();
  void stop() { is_sounding_ = false; }

  [[nodiscard]] bool is_sounding() const { return is_sounding_; }
  /// Whether any of it has been rendered.
  [[nodiscard]] bool has_begun() const { return age_ > 0; }
  /// Null for a side that is not played.
  [[nodiscard]] const Patch* patch(std::size_t side) const {
    return sides_[side].playhead ? &sides_[side].playhead->patch() : nullptr;
  }

  /// Adds the first `count` samples of both channels of `out`.
  void add_to(Audio& out, std::size_t count, const Controls& controls, NoiseShaper& shaper);

 private:
  struct Side {
    [[nodiscard]] bool is_heard() const { return weight > 0 && !playhead->has_ended(); }

    std::optional<Playhead> playhead;
    float gain = 1, weight = 0, ratio = 1;
    double phase_offset = 0;
    float formant_ratio = 0;  // for which `formants` were found
    std::vector<float> formants = std::vector<float>(kMostHarmonics);
    std::vector<float> gains = std::vector<float>(kMostHarmonics);
  };

  void render_frame(const Controls& controls, NoiseShaper& shaper);
  void aim(const Controls& controls);
  void shape_noise(int frames_ahead, NoiseShaper& shaper);

  Oscillators oscillators_;
  std::array<Side, kSides> sides_;
  Audio frame_, noise_;
  std::size_t channels_ = 1;
  std::size_t age_ = 0;   // frames
  std::size_t used_ = 0;  // samples of `frame_`
  std::size_t noise_place_ = 0;
  float morph_ = 0;
  bool is_sounding_ = false;
};

}  // namespace partita::player
