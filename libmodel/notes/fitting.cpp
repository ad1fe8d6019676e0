#include "libmodel/notes/fitting.hpp"

#include <algorithm>
#include <deque>
#include <numeric>
#include <tuple>

#include <partita/notes.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/resampler.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/notes/heterodyne.hpp"
#include "libmodel/notes/pitch_path.hpp"
#include "libmodel/notes/solo.hpp"
#include "libmodel/notes/timbre.hpp"

namespace partita::notes {
namespace {

// Notes are fitted in blocks, each with margins. One that crosses a boundary is joined from both.
constexpr int kBlockSeconds = 10, kMarginSeconds = 1;
// A note may sound this long before its start, which is known no better, and after its end.
constexpr double kLeadSeconds = 0.04, kTailSeconds = 1;
// The low harmonics settle the pitches and the gains. The others join for the last steps.
constexpr std::size_t kFirstHarmonics = 24, kMostHarmonics = 120;
constexpr int kRounds = 2, kStepsInRound = 5;  // more of either part real quartets no better
constexpr double kFaint = 0.002;  // of a note's peak: 54 dB under it, a tail or a weight is cut off

/// When a note must have fallen silent. To play its key again ends its tail.
double silent_from(const Note& note, std::span<const Note> all) {
  double end = note.end + kTailSeconds;
  for (auto next = std::ranges::upper_bound(all, note.start, {}, &Note::start);
       next != all.end() && next->start < end; ++next) {
    if (std::abs(key_of(next->hz) - key_of(note.hz)) < 0.5 && next->instrument == note.instrument)
      end = std::min(end, std::max(next->start, note.end) + kLeadSeconds);
  }
  return end;
}

/// New harmonics start on a slope of 6 dB an octave.
void set_harmonics(FramedNote& note, std::size_t most, const FrameGrid& grid) {
  const std::size_t count = std::clamp<double>(grid.bins * grid.bin_hz() / note.note.hz, 1, most);
  // The last one may be missing, as a clarinet's even ones are.
  float level = note.weight.empty() ? 1 : 0;
  for (std::size_t h = note.weight.size() / 2; h < note.weight.size(); ++h)
    level = std::max(level, note.weight[h] * (h + 1));
  while (note.weight.size() < count) note.weight.push_back(level / (note.weight.size() + 1));
  note.clarity.resize(note.weight.size(), 1);
}

/// `played` may have the contour of a solo, which then says how long it is played.
FramedNote framed(Note played, double silent, float gain, const FrameGrid& grid) {
  constexpr double kFirstFadeDb = 100;  // in a second: a dry room
  const bool is_solo = !played.time.empty();
  if (is_solo) {
    played.start = std::min(played.start, played.time.front());
    played.end = std::min(std::max(played.end, played.time.back()), silent);
  } else {
    played.time = {played.start};
    played.fundamental = {static_cast<float>(played.hz)};
  }
  FramedNote note{played, is_solo, grid.frame_from(played.start - kLeadSeconds)};
  note.note.stiffness = 0;
  note.gain.assign(grid.frame_from(silent) - note.first, gain);
  note.begin = std::min(grid.frame_from(played.start) - note.first, note.gain.size());
  note.release = std::min(grid.frame_from(played.end) - note.first, note.gain.size());
  for (std::size_t n = note.release; n < note.gain.size(); ++n)
    note.gain[n] *= dsp::db_to_amplitude(-kFirstFadeDb * (grid.time(note.first + n) - played.end));
  set_harmonics(note, kFirstHarmonics, grid);
  return note;
}

void cut_tail(FramedNote& note) {
  if (note.gain.empty()) return;
  const float faint = kFaint * std::ranges::max(note.gain);
  while (note.gain.size() > note.release + 1 && note.gain.back() < faint) note.gain.pop_back();
}

/// The reverberation has the pitch that the note held toward its end, and not that of its release.
void hold_pitch(Note& note) {
  constexpr double kHeldSeconds = 0.3;
  std::vector<dsp::Weighted> held;
  for (std::size_t n = 0; n < note.time.size(); ++n) {
    if (note.time[n] > note.time.back() - kHeldSeconds) held.push_back({note.fundamental[n], 1});
  }
  note.time.push_back(std::max(note.time.back(), note.end) + 2 * kStep);
  note.fundamental.push_back(dsp::scatter_of(std::move(held)).median);
}

/// Alone, a note's harmonics need only be told from each other. Among others they need the full
/// window.
double heterodyne_seconds(std::span<const FramedNote> notes, const FramedNote& note) {
  constexpr double kShortestSeconds = 0.03, kLeastPeriods = 4;
  double own = 1e-300;
  double all = own;
  for (std::size_t frame = note.first + note.begin; frame < note.first + note.release; ++frame) {
    own += note.gain[frame - note.first];
    for (const FramedNote& other : notes) {
      if (other.covers(frame) && frame - other.first < other.release)
        all += other.gain[frame - other.first];
    }
  }
  const double crowding = std::min(2 * (1 - own / all), 1.0);
  return std::min(
      std::max(std::lerp(kShortestSeconds, kWindowSeconds, crowding), kLeastPeriods / note.note.hz),
      2 * kWindowSeconds);
}

dsp::Chunk lowered(const AudioSource& sound, double start, double end) {
  // Whole seconds are whole samples at both rates.
  const auto first = static_cast<dsp::Sample>(std::floor(start));
  const auto seconds = static_cast<std::size_t>(std::ceil(end) - std::floor(start));
  return {dsp::resample(sound.slice(first * sound.rate, seconds * sound.rate), kHeterodyneRate,
                        seconds * kHeterodyneRate),
          first * kHeterodyneRate};
}

void fit_block(const AudioSource& sound, const FrameGrid& grid, const dsp::Chunk& low,
               std::span<FramedNote> notes) {
  HarmonicFit fit(grid, sound);
  const auto settle = [&] {
    fit.place(notes);
    for (int step = 0; step < kStepsInRound; ++step) {
      fit.step(notes);
      share_timbres(notes);
    }
  };
  settle();
  for (int round = 1; round <= kRounds; ++round) {
    dsp::parallel_for(notes.size(), [&](std::size_t n) {
      follow_pitch(fit, notes, n, grid);
      if (round == kRounds) refine_pitch(notes[n], low, heterodyne_seconds(notes, notes[n]));
      if (notes[n].release > notes[n].begin && (round == kRounds || !notes[n].is_solo))
        hold_pitch(notes[n].note);
    });
    for (FramedNote& note : notes) {
      cut_tail(note);
      if (round == kRounds) set_harmonics(note, kMostHarmonics, grid);
    }
    settle();
  }
}

/// Whether the tone goes on from the note's `end` to the next note, and does not only ring.
bool glides_into(const FramedNote& note, double end, const Note& next, const FrameGrid& grid) {
  constexpr float kDeepestDip = 0.15F;  // of its peak. A damped string or a breath falls further
  if (!note.is_solo || note.note.end != next.start || note.gain.empty()) return false;
  // The last frame has the next note in half of its window.
  const std::size_t last = note.release - std::min<std::size_t>(note.release, 1);
  const std::size_t first = std::min(grid.frame_from(end) - note.first, last);
  const float least = kDeepestDip * std::ranges::max(note.gain);
  return std::all_of(note.gain.begin() + first, note.gain.begin() + last,
                     [=](float gain) { return gain > least; });
}

/// A note that is put together block by block.
class GrowingNote {
 public:
  GrowingNote(Note played, double silent) : note_(std::move(played)), silent_(silent) {
    note_.time.clear();
    note_.fundamental.clear();
    note_.gain.clear();
    note_.weight.clear();
  }

  [[nodiscard]] const Note& played() const { return note_; }
  [[nodiscard]] double silent() const { return silent_; }

  void last_until(double end) { note_.end = std::max(note_.end, end); }

  /// Takes the part of a fit that lies from `from` up to `to` seconds.
  void add(const FramedNote& fitted, const FrameGrid& grid, double from, double to) {
    if (fitted.gain.empty()) return;
    Note gains;
    std::vector<float> weights = fitted.weight;
    const float norm = normalise_weights(weights);
    for (std::size_t n = 0; n < fitted.gain.size(); ++n) {
      gains.time.push_back(grid.time(fitted.first + n));
      gains.gain.push_back(fitted.gain[n] * norm);
    }
    // It fades in and out over one hop.
    gains.time.insert(gains.time.begin(), gains.time.front() - grid.hop_seconds());
    gains.gain.insert(gains.gain.begin(), 0);
    gains.time.push_back(gains.time.back() + grid.hop_seconds());
    gains.gain.push_back(0);
    double energy = 0;
    const double last = std::min(gains.time.back() + kStep, to);
    for (double step = std::max(std::floor(gains.time.front() / kStep), std::ceil(from / kStep));
         step * kStep < last; ++step) {
      if (!note_.time.empty() && step * kStep <= note_.time.back()) continue;
      note_.time.push_back(step * kStep);
      note_.fundamental.push_back(fundamental_at(fitted.note, step * kStep));
      note_.gain.push_back(gain_at(gains, step * kStep));
      energy += dsp::square<double>(note_.gain.back());
    }
    energies_.resize(std::max(energies_.size(), weights.size()));
    for (std::size_t h = 0; h < weights.size(); ++h)
      energies_[h] += energy * dsp::square(weights[h]);
    if (energy > most_energy_)
      std::tie(most_energy_, note_.stiffness) = std::pair(energy, fitted.note.stiffness);
  }

  [[nodiscard]] Note finish() && {
    if (note_.time.empty()) {
      note_.time = {note_.start};
      note_.fundamental = {static_cast<float>(note_.hz)};
      note_.gain = {0};
    }
    const double total = std::accumulate(energies_.begin(), energies_.end(), 1e-300);
    for (const double energy : energies_) note_.weight.push_back(std::sqrt(energy / total));
    while (!note_.weight.empty() && note_.weight.back() < kFaint / 4) note_.weight.pop_back();
    thin_points(note_);
    note_.hz = centre_hz(note_);
    describe(note_);
    return std::move(note_);
  }

 private:
  Note note_;
  double silent_;
  std::vector<double> energies_;  // of each harmonic
  double most_energy_ = 0;        // in one block
};

/// Fits the notes that sound from `from` to `to` seconds, and extends them by that span.
void extend(const AudioSource& sound, std::deque<GrowingNote>& growing, Ends ends, double from,
            double to) {
  const double start = std::max(from - kMarginSeconds, 0.0);
  const double end = std::min(to + kMarginSeconds, sound.seconds());
  std::vector<GrowingNote*> sounding;
  for (GrowingNote& note : growing) {
    if (note.silent() > start) sounding.push_back(&note);
  }
  if (sounding.empty()) return;
  const FrameGrid grid(sound.rate, start, end);
  const dsp::Chunk low = lowered(sound, start, end);
  float peak = 0;
  for (std::size_t c = 0; c < low.audio.channels(); ++c) {
    for (const float sample : low.audio[c]) peak = std::max(peak, std::abs(sample));
  }
  std::vector<Note> played;
  for (const GrowingNote* note : sounding) {
    const Note& own = note->played();
    played.push_back(
        {.start = own.start, .end = own.end, .hz = own.hz, .instrument = own.instrument});
  }
  follow_solos(played, low);
  std::vector<FramedNote> notes;
  notes.reserve(played.size());
  for (std::size_t n = 0; n < played.size(); ++n)
    notes.push_back(framed(played[n], sounding[n]->silent(), peak / 16, grid));
  fit_block(sound, grid, low, notes);
  for (std::size_t n = 0; n < notes.size(); ++n) {
    if (ends == Ends::kAfterGlides && n + 1 < notes.size() &&
        glides_into(notes[n], played[n].end, played[n + 1], grid))
      sounding[n]->last_until(played[n + 1].start);
    sounding[n]->add(notes[n], grid, from, to);
  }
}

}  // namespace

void fit_notes(const AudioSource& sound, std::span<const Note> played, Ends ends,
               const std::function<void(std::vector<Note>)>& sink, const Progress& progress) {
  std::deque<GrowingNote> growing;
  auto next = played.begin();
  for (int block = 0; block * kBlockSeconds < sound.seconds(); ++block) {
    const bool is_last = (block + 1) * kBlockSeconds >= sound.seconds();
    const double from = block == 0 ? -HUGE_VAL : block * kBlockSeconds;
    const double to = is_last ? HUGE_VAL : (block + 1) * kBlockSeconds;
    for (; next != played.end() && next->start < to + kMarginSeconds; ++next)
      growing.emplace_back(*next, silent_from(*next, played));
    extend(sound, growing, ends, from, to);
    std::vector<Note> done;
    for (; !growing.empty() && growing.front().silent() < to - kMarginSeconds; growing.pop_front())
      done.push_back(std::move(growing.front()).finish());
    if (!done.empty()) sink(std::move(done));
    if (progress) progress(std::min(to / sound.seconds(), 1.0));
  }
}

}  // namespace partita::notes
