#include <cmath>

#include <partita/measures.hpp>

namespace partita::measures {

Comparison compare(const AudioSource& reference, const AudioSource& other, bool align) {
  Comparison found;
  AudioSource alike = resampled(other, reference.rate);
  if (align) {
    found.delay = delay_of(reference, alike);
    alike = starting_at(alike, *found.delay);
  }
  found.distance = audio_distance(reference, alike);
  // What lies above the reference's Nyquist frequency is heard too.
  const double moved = 1.0 * found.delay.value_or(0) * other.rate / reference.rate;
  found.heard = heard_quality(
      reference, other.rate > reference.rate ? starting_at(other, std::llround(moved)) : alike);
  found.identical = found.distance.snr_db == HUGE_VAL && other.rate == reference.rate &&
                    (align || other.length == reference.length);
  // Resampling rounds a length, and a codec that delays a sound pads it too.
  const double surplus = 1.0 * alike.length - reference.length;
  found.lengths_differ = !align && std::abs(surplus) > (other.rate == reference.rate ? 0 : 1);
  return found;
}

}  // namespace partita::measures
