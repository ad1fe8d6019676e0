#include "tools/common/selection.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <cmath>

#include <partita/layers.hpp>
#include <partita/text.hpp>

namespace partita::tools {
namespace {

/// Reads "3" or "2:5". An end that is left out is open.
edit::Range whole_range(std::string_view option, std::string_view text, int least) {
  constexpr int kMost = 1'000'000;
  const auto number = [&](std::string_view word, double otherwise) {
    word = text::trimmed(word);
    if (word.empty() && text.find(':') != std::string_view::npos) return otherwise;
    const double value = to_number(option, word);
    if (value >= least && value <= kMost && value == std::floor(value)) return value;
    throw UsageError(fmt::format("{} takes whole numbers from {} to {}, not {}", option, least,
                                 kMost, text::excerpt(word)));
  };
  const std::size_t colon = text.find(':');
  const edit::Range range{number(text.substr(0, colon), least),
                          number(text.substr(colon + 1), HUGE_VAL)};
  if (range.low <= range.high) return range;
  throw UsageError(
      fmt::format("{} must run from low to high, not {}", option, text::excerpt(text)));
}

}  // namespace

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

edit::Parts chosen_parts(const Arguments& arguments) {
  const auto list = arguments.text("parts");
  if (!list) return {};
  edit::Parts parts{false, false, false};
  for (const std::string& name : split_list(text::lower_case(*list))) {
    if (name != "tonal" && name != "attacks" && name != "noise")
      throw UsageError("there is no part " + text::excerpt(name) + "; use tonal, attacks or noise");
    (name == "tonal" ? parts.tonal : name == "attacks" ? parts.attacks : parts.noise) = true;
  }
  return parts;
}

std::vector<std::int32_t> chosen_voices(const Arguments& arguments) {
  std::vector<std::int32_t> voices;
  for (const std::string& list : arguments.all("voice")) {
    for (const std::string& item : split_list(list)) {
      const edit::Range range = whole_range("--voice", item, 0);
      if (std::isinf(range.high))
        throw UsageError("--voice needs the end of the range " + text::excerpt(item));
      for (auto voice = static_cast<std::int32_t>(range.low); voice <= range.high; ++voice)
        voices.push_back(voice);
    }
  }
  return voices;
}

std::vector<int> chosen_keys(const Arguments& arguments) {
  std::vector<int> keys;
  for (const std::string& list : arguments.all("note"))
    std::ranges::copy(naming("--note", [&] { return named_keys(list); }), std::back_inserter(keys));
  return keys;
}

edit::Range chosen_harmonics(const Arguments& arguments) {
  const auto text = arguments.text("harmonics");
  return text ? whole_range("--harmonics", *text, 1) : edit::Range{};
}

bool warn_of_lost_voices(const Model& model) {
  const bool lost = model.voices.empty() && model.provenance.estimators.empty() &&
                    !(model.partials.empty() && model.atoms.empty());
  if (lost) {
    warn(
        "the model has no voices, as imported partials and many streams do not; render it and "
        "analyse that");
  }
  return lost;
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
