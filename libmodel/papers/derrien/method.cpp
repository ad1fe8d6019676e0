// Derrien (2007): the vocoder that resets phases in marked subbands (section 2), and the hybrid of
// that with scaled Gabor atoms (section 4).
#include <utility>

#include "libmodel/papers/derrien/atom_scaling.hpp"
#include "libmodel/papers/derrien/decomposition.hpp"
#include "libmodel/papers/methods.hpp"
#include "libmodel/papers/parameters.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/vocoder/engine/phase_offsets.hpp"

namespace partita::vocoder {
namespace {

class LockedPolicy final : public PhaseOffsetPolicy {
 public:
  /// Stretches `sound`, and resets its phases at `events`.
  LockedPolicy(const Task& task, const Source& sound, std::size_t size,
               std::vector<onsets::SubbandEvent> events)
      : PhaseOffsetPolicy(sound, Timeline(task.map, sound), size,
                          size / task.settings.integer(kLockedOverlap)),
        events_(std::move(events)) {}

  Frame next_frame() override {
    return next_ < events_.size() ? next_frame_by(next_event()) : PhaseOffsetPolicy::next_frame();
  }

  void modify(const Frame& frame, Spectra& spectra) override {
    propagate(frame, spectra);
    const auto turns = offsets_.turns();
    const double bin_hz = static_cast<double>(source_.rate()) / frame.size;
    for (; next_ < events_.size() && next_event() <= frame.target; ++next_) {
      for (std::size_t k = 0; k < turns.size(); ++k) {
        if (events_[next_].marks(k * bin_hz)) turns[k] = 0;
      }
    }
    offsets_.apply(spectra);
  }

 private:
  [[nodiscard]] Sample next_event() const {
    return timeline_.target_at(to_samples(events_[next_].time, source_.rate()));
  }

  std::vector<onsets::SubbandEvent> events_;
  std::size_t next_ = 0;
};

/// The atoms of the source and of its continuation, so that a tone does not fade at either end.
Rows decomposed(const Task& task) {
  constexpr double kBeyondSeconds = 0.19;  // two frames of the pursuit, and within the continuation
  const Source& source = task.source;
  const Sample beyond = to_samples(kBeyondSeconds, source.rate());
  Audio sound = source.sound().slice(-beyond, source.length() + 2 * beyond);
  for (const Sample first : {-beyond, source.length()}) {
    const Source::Piece piece = source.around(std::max<Sample>(first, 0));
    sound.add(piece.audio.slice(first - piece.first, beyond), first + beyond);
  }
  Rows model;
  model.rate = source.rate();
  model.channels = source.channels();
  model.atoms = derrien::decompose(sound, -beyond, 0, sound.seconds(), task.settings);
  for (double& time : model.atoms.time) time -= static_cast<double>(beyond) / source.rate();
  return model;
}

Audio left_by(const Rows& model, Audio sound) {
  synthesis::mix_into(sound, synthesis::atom_renderer(model), -1);
  return sound;
}

struct Hybrid {
  Hybrid(const Task& task, std::span<const onsets::SubbandEvent> events)
      : model(decomposed(task)),
        leftover(left_by(model, task.source.whole())),
        residual(source_of(leftover)) {
    model.atoms =
        scale_atoms(model.atoms, model.rate, task.map, events, task.settings.on(kGaborCoherent));
    render = synthesis::atom_renderer(model);
  }

  Rows model;
  Audio leftover;
  Source residual;
  synthesis::Renderer render;
};

}  // namespace

Method locked_method(const Task& task) {
  const std::size_t size = frame_size(task.settings[kLockedWindow], task.source.rate());
  return {std::make_unique<LockedPolicy>(
      task, task.source, size, onsets::subband_events(task.source.whole(), task.settings))};
}

Method gabor_method(const Task& task) {
  auto events = onsets::subband_events(task.source.whole(), task.settings);
  const auto hybrid = std::make_shared<const Hybrid>(task, events);
  const std::size_t size = frame_size(task.settings[kGaborWindow], task.source.rate());
  return {std::make_unique<LockedPolicy>(task, hybrid->residual, size, std::move(events)),
          [hybrid](Chunk& chunk) { hybrid->render(chunk.audio, chunk.first); }};
}

}  // namespace partita::vocoder
