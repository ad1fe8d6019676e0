// The parts of a model as columns, from which a page draws, selects and synthesises them.
#pragma once

#include "formats/picture/page.hpp"
#include "libmodel/edit/owners.hpp"

namespace partita::formats::picture {

/// The columns of those transients, partials or atoms that sound in the view's span. A row is a
/// partial, an atom or a sinusoid of a transient.
void write_parts(JsonWriter& json, const Side& side, const edit::Owners& owners, Layer layer,
                 const View& view);

/// Every note of the model, since one out of view may share its voice with one in view.
void write_notes(JsonWriter& json, const edit::Owners& owners);

}  // namespace partita::formats::picture
