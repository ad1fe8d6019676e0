// A change of time and pitch as a user asks for it. `timescale`, `pitch` and `stretch` only fill it
// in, as tools and in Python.
#pragma once

#include <optional>
#include <vector>

#include <partita/maps.hpp>
#include <partita/transform.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// Messages call each field by the flag of `partita stretch` that sets it.
struct WarpRequest {
  std::optional<double> ratio{};     ///< with a time map, it places the end
  std::optional<double> duration{};  ///< s; takes the place of `ratio`, as in Rubber Band
  std::optional<InputFile> timemap{};
  Ties ties = Ties::kRefuse;
  std::vector<Freeze> freeze{};

  double semitones = 0;
  std::optional<InputFile> pitchmap{}, freqmap{};  ///< at most one, on top of `semitones`
  bool glide = false;                              ///< between that map's points
  bool formant = false;                            ///< the spectral envelope stays
  double formant_shift = 0;                        ///< semitones, of the envelope alone
};

/// Throws `UsageError` for what no sound could make right, and tells `listener` of each field that
/// has no effect.
void check(const WarpRequest& request, const Listener& listener = {});

/// Checks the request, and reads its maps.
[[nodiscard]] Warp warp_for(const WarpRequest& request, Timeline sound);

/// Tells `listener` if `map` removes the tag "bpm" from `metadata`.
void remark_on_tempo(const Metadata& metadata, const TimeMap& map, const Listener& listener);

}  // namespace partita
#pragma GCC visibility pop
