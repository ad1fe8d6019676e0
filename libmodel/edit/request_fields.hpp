// Which fields of a request are given.
#pragma once

#include <initializer_list>
#include <string_view>
#include <vector>

#include <partita/edit_request.hpp>

namespace partita::edit {

class GivenFields {
 public:
  explicit GivenFields(const Request& request);

  [[nodiscard]] const std::vector<FieldSpec>& all() const { return specs_; }
  [[nodiscard]] bool has(FieldSpec::Role role) const;
  [[nodiscard]] bool has_any(std::initializer_list<std::string_view> names) const;

 private:
  std::vector<FieldSpec> specs_;
};

/// Throws `UsageError` for a name that is unknown.
[[nodiscard]] Selection selection_of(const Request& request);

}  // namespace partita::edit
