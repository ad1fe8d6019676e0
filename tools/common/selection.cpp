#include "tools/common/selection.hpp"

#include <fmt/format.h>

#include <cmath>

#include <partita/text.hpp>

namespace partita::tools {

Layers chosen_layers(const Arguments& arguments) {
  const auto list = arguments.text("layers");
  return list ? edit::named_layers(*list) : Layers{};
}

bool is_range(std::string_view value) {
  return value.find(':') != std::string_view::npos &&
         value.find_first_not_of("0123456789.:+- ") == std::string_view::npos;
}

edit::Range to_range(std::string_view option, std::string_view text) {
  const std::vector<std::string> ends = split_list(text, ':');
  if (ends.size() != 2) {
    throw UsageError(
        fmt::format("{} takes FROM:TO, FROM: or :TO, not {}", option, text::excerpt(text)));
  }
  return {ends[0].empty() ? -HUGE_VAL : to_number(option, ends[0]),
          ends[1].empty() ? HUGE_VAL : to_number(option, ends[1])};
}

edit::Range chosen_range(const Arguments& arguments, std::string_view name) {
  const auto text = arguments.text(name);
  const edit::Range range = to_range(fmt::format("--{}", name), text.value_or(":"));
  if (range.low < range.high) return range;
  throw UsageError(fmt::format("--{} must run from low to high, not {}", name,
                               text::excerpt(text.value_or(""))));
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
