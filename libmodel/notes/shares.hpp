// The one rule of ownership. A note's share of the sound at any time and frequency is its expected
// power there, over that of all notes and the background.
#pragma once

#include <span>
#include <vector>

#include <partita/model_source.hpp>

#include "libmodel/model/span_index.hpp"
#include "libmodel/notes/expectation.hpp"
#include "libmodel/notes/spectrogram.hpp"

namespace partita::notes {

/// What one note owns of something.
struct Share {
  std::size_t note;  ///< an index into the notes
  double part;
};

/// The harmonic of `note` that lies nearest to `hz`, or 0 for what lies far under them all.
[[nodiscard]] std::int32_t harmonic_near(const Note& note, double time, double hz);

/// Several threads may use it at once.
class Shares {
 public:
  /// The expected spectra about one time, as one window sees them.
  class Moment {
   public:
    /// Replaces `shares` by those of the notes that sound. The rest is the background's. Notes for
    /// which `absent` is set are left out. `is_tone` is for a partial, or an atom that mends one.
    void divide(double hz, std::vector<Share>& shares, const std::vector<bool>& absent = {},
                bool is_tone = false) const;
    /// The squared amplitude that the window reads of the noise that no note has made.
    [[nodiscard]] double background(double hz) const;

   private:
    friend class Shares;
    struct Sounding {
      std::size_t index;
      const Note* note;
      SmearedPitch pitch;
      double power;
    };
    /// What a note has added to the noise between the peaks is the note's: all of it in its
    /// attack, and from then on as much as fades with the note.
    struct Breath {
      std::size_t index;
      std::span<const float> before, after_attack;
      double faded;  // in power since the attack; infinite within that
    };

    [[nodiscard]] double floor(std::span<const float> values, double hz) const;
    [[nodiscard]] double breath_power(const Breath& breath, double hz) const;
    [[nodiscard]] double harmonic_power(const Sounding& sounding, double hz, bool is_tone) const;

    const FrameGrid* grid_ = nullptr;
    double window_ = 0;
    std::span<const float> floor_;
    std::vector<Sounding> sounding_;
    std::vector<Breath> breaths_;
  };

  /// For the time from `start` to `end` seconds of `sound`. The notes must outlive it.
  Shares(std::span<const Note> notes, const AudioSource& sound, double start, double end);

  [[nodiscard]] std::span<const Note> notes() const { return notes_; }
  [[nodiscard]] SpanIndex::Span span() const {
    return {grid_.time(0), grid_.time(grid_.frames - 1)};
  }
  /// `window` is the length of what is to be divided. A partial counts as `kWindowSeconds`.
  [[nodiscard]] Moment at(double time, double window = kWindowSeconds) const;

 private:
  [[nodiscard]] std::span<const float> floor_near(double time) const;

  std::span<const Note> notes_;
  SpanIndex index_;
  double seconds_;
  FrameGrid grid_;
  Spectrogram floors_;
};

/// Outside this span, a note has no share of anything.
[[nodiscard]] SpanIndex::Span reach_of(const Note& note);

}  // namespace partita::notes
