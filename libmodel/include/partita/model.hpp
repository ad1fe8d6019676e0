// A sound as a sum of layers. Units are seconds, hertz, linear amplitude and radians.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <partita/audio.hpp>
#include <partita/events.hpp>
#include <partita/metadata.hpp>
#include <partita/noise.hpp>
#include <partita/partials.hpp>
#include <partita/warp.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The waveform that transients, partials and atoms left. It is rendered in place of noise.
struct Residual {
  Audio samples;  ///< on the source's time axis
  Warp warp;      ///< every transform since, composed

  bool operator==(const Residual&) const = default;
};

struct Provenance {
  std::map<std::string, std::string> estimators;  ///< by stage
  std::map<std::string, double> parameters;       ///< by STAGE.NAME
  std::vector<std::string> transforms;            ///< in the order applied

  bool operator==(const Provenance&) const = default;
};

struct Model {
  int rate = 44100;
  std::size_t channels = 1;
  std::size_t length = 0;  ///< samples in each channel
  SampleFormat source_format = SampleFormat::kUnknown;

  std::vector<Onset> onsets;  ///< in order of time
  std::vector<Transient> transients;
  Partials partials;
  std::vector<Voice> voices;
  Atoms atoms;
  Noise noise;
  std::optional<Residual> residual;
  Provenance provenance;
  Metadata metadata{};

  [[nodiscard]] double seconds() const { return static_cast<double>(length) / rate; }

  bool operator==(const Model&) const = default;
};

/// Throws an `Error` that names the first broken invariant. A model that passes is safe to
/// transform and to render.
void validate(const Model& model);

}  // namespace partita
#pragma GCC visibility pop
