// Models of any length: read a span at a time, and written a few rows at a time.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include <partita/model.hpp>
#include <partita/source.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// A `Residual` without its samples.
struct ResidualHeader {
  Warp warp{};
  bool includes_layers = false;

  bool operator==(const ResidualHeader&) const = default;
};

/// What the frames of a `Noise` have in common.
struct NoiseAxes {
  double warp = 0;
  std::size_t order = 0;
  std::uint64_t seed = 0;
  std::vector<float> coherence_bands{};

  bool operator==(const NoiseAxes&) const = default;
};

/// All of a model but its rows and its residual's samples, which grow in number with its length.
struct ModelHeader : SoundInfo {
  NoiseAxes noise{};
  std::optional<ResidualHeader> residual{};
  Provenance provenance{};
  Metadata metadata{};
  std::int32_t next_note_id = 0;
  bool has_current_notes = false;  ///< false: they are stale, or have yet to be found

  bool operator==(const ModelHeader&) const = default;
};

[[nodiscard]] ModelHeader header_of(const Model& model);

/// A row is one onset, transient, partial, voice, atom, noise frame or note.
enum class RowKind { kOnset, kTransient, kPartial, kVoice, kAtom, kNoiseFrame, kNote };
inline constexpr std::array kRowKinds{RowKind::kOnset, RowKind::kTransient, RowKind::kPartial,
                                      RowKind::kVoice, RowKind::kAtom,      RowKind::kNoiseFrame,
                                      RowKind::kNote};

/// One value for each kind of row.
template <class T>
struct ByKind {
  std::array<T, kRowKinds.size()> values{};

  [[nodiscard]] T& operator[](RowKind kind) { return values[static_cast<std::size_t>(kind)]; }
  [[nodiscard]] const T& operator[](RowKind kind) const {
    return values[static_cast<std::size_t>(kind)];
  }
};

/// Receives the next rows of any kinds, and the next samples of the residual.
using RowSink = std::function<void(const Rows& rows)>;

/// Hands a model's rows to `sink`, and returns its header.
using ModelProducer = std::function<ModelHeader(const RowSink& sink)>;

/// What a model holds around a span of time.
struct ModelSpan {
  /// A valid model with the whole one's length and time axis, and with no residual, metadata or
  /// provenance. Within the span it sounds as the whole one does.
  Model model;
  /// Where each of its rows lies in the whole model. They rise.
  ByKind<std::vector<std::size_t>> rows;
};

/// A valid model that need not be in memory. Its functions may be called from several threads at
/// once, and throw `Error` when they meet damage.
struct ModelSource {
  /// How much of a partial or a voice that reaches beyond a span comes with it.
  enum class Reach { kNearestKnots, kWholeRows };

  ModelHeader head;
  ByKind<std::size_t> counts;
  /// The samples of `head.residual`.
  AudioSource residual;
  /// The rows that sound from `start` to `end` seconds, the voices and onsets that they refer to,
  /// and a noise frame on each side. Its cost follows the span, and not the model.
  std::function<ModelSpan(double start, double end, Reach reach)> between;
  /// Hands over every row of a kind, in order.
  std::function<void(RowKind kind, const RowSink& sink)> scan;
};

/// A view of `model`, which must outlive it. Throws `Error` if the model is not valid.
[[nodiscard]] ModelSource source_of(const Model& model);
/// The same, but the source owns the model.
[[nodiscard]] ModelSource source_of(Model&& model);

/// Hands `sink` every row and every sample of the residual, and returns the header.
ModelHeader copy_rows(const ModelSource& source, const RowSink& sink,
                      const Progress& progress = {});

/// Puts a model together in memory.
[[nodiscard]] Model collect(const ModelProducer& produce);

}  // namespace partita
#pragma GCC visibility pop
