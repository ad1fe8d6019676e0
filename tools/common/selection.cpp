#include "tools/common/selection.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <cmath>

#include <partita/layers.hpp>
#include <partita/text.hpp>

namespace partita::tools {

Layers chosen_layers(const Arguments& arguments) {
  const auto list = arguments.text("layers");
  if (!list) return {};
  Layers layers{false, false, false, false, false};
  for (const std::string& name : split_list(*list)) {
    const auto* layer = std::ranges::find(kLayers, name, name_of);
    if (layer == kLayers.end()) {
      throw UsageError("there is no layer '" + name +
                       "'; use transients, partials, atoms, noise or residual");
    }
    includes(layers, *layer) = true;
  }
  return layers;
}

bool is_range(std::string_view value) {
  return value.find(':') != std::string_view::npos &&
         value.find_first_not_of("0123456789.:+- ") == std::string_view::npos;
}

edit::Range chosen_range(const Arguments& arguments, std::string_view name) {
  edit::Range range;
  const auto text = arguments.text(name);
  if (!text) return range;
  const std::string option = fmt::format("--{}", name);
  const std::size_t colon = text->find(':');
  if (colon == std::string::npos || colon != text->rfind(':')) {
    throw UsageError(
        fmt::format("{} takes FROM:TO, FROM: or :TO, not {}", option, text::excerpt(*text)));
  }
  const auto low = text::trimmed(std::string_view(*text).substr(0, colon));
  const auto high = text::trimmed(std::string_view(*text).substr(colon + 1));
  if (!low.empty()) range.low = to_number(option, low);
  if (!high.empty()) range.high = to_number(option, high);
  if (range.low >= range.high) {
    throw UsageError(
        fmt::format("{} must run from low to high, not {}", option, text::excerpt(*text)));
  }
  return range;
}

std::optional<std::size_t> chosen_channel(const Arguments& arguments, std::size_t channels) {
  const auto channel = arguments.number("channel");
  if (!channel) return std::nullopt;
  if (*channel < 1 || *channel > static_cast<double>(channels) ||
      *channel != std::floor(*channel)) {
    throw UsageError(
        fmt::format("--channel must be a whole number from 1 to {}, not {}", channels, *channel));
  }
  return static_cast<std::size_t>(*channel) - 1;
}

}  // namespace partita::tools
