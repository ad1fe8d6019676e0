#include "libmodel/notes/shares.hpp"

#include <algorithm>

#include "libmodel/hearing/spectral_floor.hpp"
#include "libmodel/notes/harmonic_series.hpp"

namespace partita::notes {
namespace {

/// An attack lasts about this long in the floor of a spectrogram, and begins as far ahead.
constexpr double kAttackSeconds = 0.1;

std::vector<SpanIndex::Span> reaches_of(std::span<const Note> notes) {
  std::vector<SpanIndex::Span> reaches(notes.size());
  std::ranges::transform(notes, reaches.begin(), reach_of);
  return reaches;
}

}  // namespace

SpanIndex::Span reach_of(const Note& note) {
  return {std::min(note.time.front(), note.start - kWindowSeconds / 2),
          std::max(note.time.back(), note.start + kAttackSeconds)};
}

std::int32_t harmonic_near(const Note& note, double time, double hz) {
  return std::lround(std::min(harmonic_at(note.stiffness, hz / fundamental_at(note, time)), 1e6));
}

Shares::Shares(std::span<const Note> notes, const AudioSource& sound, double start, double end)
    : notes_(notes),
      index_(reaches_of(notes)),
      seconds_(sound.seconds()),
      grid_(sound.rate, std::clamp(start - kAttackSeconds, -kWindowSeconds, sound.seconds()),
            std::clamp(end, std::clamp(start, 0.0, sound.seconds()),
                       sound.seconds() + kWindowSeconds)),
      floors_(noise_floors(sound, grid_)) {}

std::span<const float> Shares::floor_near(double time) const {
  return floors_[std::clamp<double>(std::round(grid_.place(time)), 0, grid_.frames - 1)];
}

Shares::Moment Shares::at(double time, double window) const {
  Moment moment;
  moment.grid_ = &grid_;
  moment.window_ = std::min(window, kWindowSeconds);
  moment.floor_ = floor_near(time);
  // A longer window than the fit's is read at three moments.
  const double flank = window > kWindowSeconds ? kWindowFlank * window : 0;
  std::vector<std::size_t> near = index_.overlapping(time - flank, time + flank);
  std::ranges::sort(near);
  for (const std::size_t index : near) {
    const Note& note = notes_[index];
    const auto add = [&](double at, double weight) {
      if (const double gain = gain_at(note, at); gain > 0 && !note.weight.empty())
        moment.sounding_.push_back(
            {index, &note, smeared_pitch(note, at, moment.window_), weight * gain * gain});
    };
    add(time, flank > 0 ? 2.0 / 3 : 1);
    if (flank > 0) {
      add(time - flank, 1.0 / 6);
      add(time + flank, 1.0 / 6);
    }
    if (time + moment.window_ / 2 < note.start - 0.1 * kAttackSeconds) continue;
    const double settled = note.start + kAttackSeconds;
    const double faded = std::min(gain_at(note, time) / (gain_at(note, settled) + 1e-30), 1.0);
    // Where the sound begins with the note, the background is heard only after it.
    const double quiet = note.start - kAttackSeconds > kWindowSeconds / 4
                             ? note.start - kAttackSeconds
                             : std::min(note.time.back(), seconds_ - kWindowSeconds / 2);
    moment.breaths_.push_back(
        {index, floor_near(quiet), floor_near(settled), time < settled ? HUGE_VAL : faded * faded});
  }
  return moment;
}

double Shares::Moment::floor(std::span<const float> values, double hz) const {
  const auto bin = static_cast<float>(std::min<double>(hz / grid_->bin_hz(), grid_->bins - 1));
  return hearing::floor_at(values, bin) * kWindowSeconds / window_;
}

double Shares::Moment::breath_power(const Breath& breath, double hz) const {
  const double before = floor(breath.before, hz);
  const double most =
      breath.faded < HUGE_VAL ? breath.faded * (floor(breath.after_attack, hz) - before) : HUGE_VAL;
  return std::max(std::min(floor(floor_, hz) - before, most), 0.0);
}

double Shares::Moment::background(double hz) const {
  const double whole = floor(floor_, hz);
  double added = 0;
  for (const Breath& breath : breaths_) added = std::max(added, breath_power(breath, hz));
  return std::max(whole - added, 1e-9 * whole);
}

double Shares::Moment::harmonic_power(const Sounding& sounding, double hz, bool is_tone) const {
  // Beyond its Gaussian, a harmonic has side bands, an echo of its last pitches and the errors of
  // its partial. They begin 25 dB down, and fall by 6 dB each time that the distance doubles.
  constexpr double kFoot = 0.003;
  constexpr double kReach = 4;  // deviations of the Gaussian
  // A tone on a harmonic is hardly noise, though a glide smears the harmonics into the floor.
  constexpr double kToneOdds = 30;
  const Note& note = *sounding.note;
  const auto [fundamental, spread] = sounding.pitch;
  const double width = peak_width(hz, spread, window_);
  const double place = harmonic_at(note.stiffness, hz / fundamental);
  const double around = std::max(kReach * width / fundamental, 1.0);
  const double last = std::min<double>(place + around, note.weight.size());
  double sum = 0;
  for (double h = std::max(std::ceil(place - around), 1.0); h <= last; ++h) {
    const double multiple = note.stiffness > 0 ? multiple_of(note.stiffness, h) : h;
    const double off = dsp::square((hz - multiple * fundamental) / width);
    const double lobe =
        off < 2 * kReach * kReach ? (is_tone ? kToneOdds : 1) * std::exp(-off / 2) : 0;
    sum +=
        dsp::square(note.weight[static_cast<std::size_t>(h) - 1]) * (lobe + kFoot / (1 + off / 4));
  }
  return sounding.power * sum * kLobeBins / (window_ * width);
}

void Shares::Moment::divide(double hz, std::vector<Share>& shares, const std::vector<bool>& absent,
                            bool is_tone) const {
  shares.clear();
  double total = 0;
  const auto add = [&](std::size_t index, double power) {
    total += power;
    const auto share = std::ranges::find(shares, index, &Share::note);
    if (share != shares.end()) {
      share->part += power;
    } else if (power > 0) {
      shares.push_back({index, power});
    }
  };
  const auto counts = [&](std::size_t index) { return absent.empty() || !absent[index]; };
  // Several notes may each have seen the same rise. They divide the largest.
  double claimed = 1e-300;
  double added = 0;
  for (const Breath& breath : breaths_) {
    const double power = breath_power(breath, hz);
    claimed += power;
    added = std::max(added, power);
    if (counts(breath.index)) add(breath.index, power);
  }
  for (Share& share : shares) share.part *= added / claimed;
  const double whole = floor(floor_, hz);
  total = total * added / claimed + std::max(whole - added, 1e-9 * whole);
  for (const Sounding& sounding : sounding_) {
    if (counts(sounding.index)) add(sounding.index, harmonic_power(sounding, hz, is_tone));
  }
  for (Share& share : shares) share.part /= total;
}

}  // namespace partita::notes
