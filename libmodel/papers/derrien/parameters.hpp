// The parameters of Derrien's pursuit.
#pragma once

#include <partita/settings.hpp>

namespace partita::derrien {

inline constexpr ParameterSpec kSnr{
    "atoms.derrien.snr", "dB", 0, 80, 30, "a frame is done once its remainder is this far down"};
inline constexpr ParameterSpec kCorrelation{"atoms.derrien.correlation",
                                            "",
                                            0,
                                            1,
                                            0.2,
                                            "or once no atom correlates this well with the "
                                            "remainder; in white noise the best has about 0.2"};
inline constexpr ParameterSpec kFilter{"atoms.derrien.filter",
                                       "",
                                       0,
                                       1,
                                       1,
                                       "choose atoms from a copy of the frame with a flat baseline",
                                       ParameterSpec::Kind::kSwitch};

}  // namespace partita::derrien
