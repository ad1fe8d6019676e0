// Distances between two sounds that share a time axis. Those on sources take constant memory.
#pragma once

#include <optional>
#include <span>

#include <partita/audio.hpp>
#include <partita/note.hpp>
#include <partita/source.hpp>

#pragma GCC visibility push(default)
namespace partita::measures {

struct AudioDistance {
  double snr_db = 0;  ///< infinite for equal sounds
  /// The relative error of magnitudes raised to 0.6, averaged over windows of 256, 1,024 and 4,096
  /// samples.
  double spectral_error = 0;
  double auditory_db = 0;  ///< the RMS level difference in auditory filters
};

/// `other` is cut or padded to the length of `reference`. Throws `Error` if the two differ in rate
/// or channels, or if a sample is not finite.
[[nodiscard]] AudioDistance audio_distance(const Audio& reference, const Audio& other);
[[nodiscard]] AudioDistance audio_distance(const AudioSource& reference, const AudioSource& other);

/// From the basic ear model of PEAQ (ITU-R BS.1387), where a sinusoid at full scale has 92 dB SPL.
struct HeardQuality {
  double score_2f =
      0;              ///< the MUSHRA score, from 0 to 100, that Kastner and Herre's model predicts
  double nmr_db = 0;  ///< the total noise-to-mask ratio
  double modulation_difference = 0;  ///< AvgModDiff1, one of the score's two variables
  double distorted_blocks = 0;       ///< ADB, the other
};

/// The edges, in hertz, of the ear model's bands.
[[nodiscard]] std::vector<double> heard_band_edges();

/// Receives each frame in order: its middle in seconds, and each band's noise-to-mask ratio as a
/// ratio of powers, averaged over the channels.
using NoiseToMaskSink = std::function<void(double time, std::span<const float> ratios)>;

/// The two may differ in rate. `other` is cut or padded to the duration of `reference`.
/// Throws `Error` if they differ in channels, or if a sample is not finite.
[[nodiscard]] HeardQuality heard_quality(const AudioSource& reference, const AudioSource& other,
                                         const NoiseToMaskSink& each_frame = {});

/// The same sound at another rate, with no delay.
[[nodiscard]] AudioSource resampled(AudioSource source, int rate);

/// How many samples later than `reference` the same sound comes in `other`, up to a second either
/// way; 0 if they share nothing. Throws `Error` if the two differ in rate or channels.
[[nodiscard]] std::int64_t delay_of(const AudioSource& reference, const AudioSource& other);

/// `source` from sample `first` on, which may be negative.
[[nodiscard]] AudioSource starting_at(AudioSource source, std::int64_t first);

struct Comparison {
  HeardQuality heard;
  AudioDistance distance;
  std::optional<std::int64_t> delay;  ///< samples of the reference, if the two were aligned
  bool identical = false;
  bool lengths_differ = false;  ///< by more than resampling or alignment explains
};

/// All the measures, with `other` at the rate of `reference` and, with `align`, less its delay.
[[nodiscard]] Comparison compare(const AudioSource& reference, const AudioSource& other,
                                 bool align);

/// A note is matched by at most one whose start is within 50 ms and whose pitch is within 50 cents.
/// A share of no notes is 1.
struct NoteAccuracy {
  std::size_t matched = 0;
  double precision = 0;  ///< the share of the found notes that are matched
  double recall = 0;     ///< the share of the reference's
  double f_measure = 0;
  /// The same if the ends must agree too, within 50 ms or a fifth of the note's length.
  double f_measure_with_ends = 0;
};

[[nodiscard]] NoteAccuracy note_accuracy(std::span<const Note> reference,
                                         std::span<const Note> found);

}  // namespace partita::measures
#pragma GCC visibility pop
