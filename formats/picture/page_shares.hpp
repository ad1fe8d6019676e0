// The notes' shares of a page's parts, so that a note sounds there as `edit` separates it.
#pragma once

#include "formats/picture/page.hpp"
#include "libmodel/notes/part_shares.hpp"

namespace partita::formats::picture {

/// Writes the member `pieces` of a layer, which viewer/shares.js describes.
class ShareWriter {
 public:
  /// The model and the notes must outlive it.
  ShareWriter(const Model& model, std::span<const Note> notes, const View& view);

  void partials(JsonWriter& json, std::span<const std::uint32_t> rows) const;
  void atoms(JsonWriter& json, std::span<const std::uint32_t> rows) const;
  /// Of each sinusoid of these transients.
  void transients(JsonWriter& json, std::span<const std::uint32_t> rows) const;

 private:
  const Model& model_;
  notes::Shares shares_;
  notes::PartShares parts_;
};

}  // namespace partita::formats::picture
