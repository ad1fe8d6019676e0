// A sound as a sum of layers. Units are seconds, hertz, linear amplitude and radians.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <partita/audio.hpp>
#include <partita/events.hpp>
#include <partita/metadata.hpp>
#include <partita/noise.hpp>
#include <partita/note.hpp>
#include <partita/partials.hpp>
#include <partita/warp.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The waveform that transients, partials and atoms left. It is rendered in place of noise.
struct Residual {
  Audio samples;  ///< on the source's time axis
  Warp warp;      ///< every transform since, composed
  /// Whether the samples also hold the transients, the atoms and the partials marked `in_residual`.
  /// A transform adds those, so that the vocoder moves them together with what they left.
  bool includes_layers = false;

  bool operator==(const Residual&) const = default;
};

struct Provenance {
  std::map<std::string, std::string> estimators;  ///< by stage
  std::map<std::string, double> parameters;       ///< by STAGE.NAME
  std::vector<std::string> transforms;            ///< in the order applied

  bool operator==(const Provenance&) const = default;
};

struct SoundInfo {
  int rate = 44100;
  std::size_t channels = 1;
  std::size_t length = 0;  ///< samples in each channel
  SampleFormat source_format = SampleFormat::kUnknown;

  [[nodiscard]] double seconds() const { return static_cast<double>(length) / rate; }

  bool operator==(const SoundInfo&) const = default;
};

/// Any of a model's rows, and any run of its residual's samples. A partial's `voice` and `onset`
/// count the rows of the whole model, and so may refer to rows that are not here.
struct Rows : SoundInfo {
  std::vector<Onset> onsets{};  ///< in order of time
  std::vector<Transient> transients{};
  Partials partials{};
  std::vector<Voice> voices{};
  Atoms atoms{};
  Noise noise{};
  std::optional<Residual> residual{};
  std::vector<Note> notes{};  ///< `find_notes` lists them, and sees that they are not stale

  bool operator==(const Rows&) const = default;
};

/// All the rows of a sound, so that every reference between them holds.
struct Model : Rows {
  Provenance provenance{};
  Metadata metadata{};
  std::int32_t next_note_id = 0;  ///< no note has had this id, or a higher one
  /// Of the partials and atoms that the notes describe. If a program changes those, or there is no
  /// digest, the notes are found anew when they are next needed.
  std::uint64_t notes_digest = 0;

  bool operator==(const Model&) const = default;
};

/// Throws an `Error` that names the first broken invariant. A model that passes is safe to
/// transform and to render.
void validate(const Model& model);

}  // namespace partita
#pragma GCC visibility pop
