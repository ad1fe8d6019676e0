// libsndfile draws an Ogg stream's serial number at random, so one sound would give many files.
#pragma once

#include "formats/io/descriptor.hpp"

namespace partita::formats {

/// Gives a finished file a number that follows from its packets. Other sounds get other numbers,
/// which streams that are joined into a chain need.
void settle_ogg_serial(const Descriptor& file);

}  // namespace partita::formats
