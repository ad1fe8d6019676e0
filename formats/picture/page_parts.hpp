// The parts of a model as columns, from which a page draws, selects and synthesises them.
#pragma once

#include "formats/picture/page.hpp"
#include "formats/picture/page_shares.hpp"

namespace partita::formats::picture {

/// The columns of those transients, partials or atoms that sound in the view's span. A row is a
/// partial, an atom or a sinusoid of a transient.
void write_parts(JsonWriter& json, const Side& side, const ShareWriter& shares, Layer layer,
                 const View& view);

void write_notes(JsonWriter& json, const Side& side);

}  // namespace partita::formats::picture
