#include <partita/play_request.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/limits.hpp>

#include "libmodel/player/midi.hpp"

namespace partita {
namespace {

int whole_flag(std::string_view flag, double value, int low, int high) {
  if (!(value >= low && value <= high) || value != std::floor(value))
    throw UsageError(
        fmt::format("{} must be a whole number from {} to {}, not {:g}", flag, low, high, value));
  return static_cast<int>(value);
}

int played_rate(const PlayRequest& request) {
  if (request.rate) return whole_flag("--rate", *request.rate, limits::kMinRate, limits::kMaxRate);
  int rate = 0;
  for (const auto* models : {&request.models, &request.morph}) {
    for (const NamedModel& model : *models) rate = std::max(rate, model.source.head.rate);
  }
  return rate;
}

double morph_amount(const PlayRequest& request, std::span<const MidiEvent> events) {
  using namespace player::midi;
  if (request.amount && !(*request.amount >= 0 && *request.amount <= 1))
    throw UsageError(fmt::format("--amount must be from 0 to 1, not {:g}", *request.amount));
  if (request.amount && request.morph.empty()) throw UsageError("--amount needs --morph");
  const bool has_wheel = std::ranges::any_of(events, [](const MidiEvent& event) {
    const MidiMessage message = event.message;
    return kind_of(message) == Message::kControl && message.first == kModulation &&
           message.second > 0;
  });
  return request.amount.value_or(has_wheel ? 0 : 0.5);
}

Instrument zones_of(std::span<const NamedModel> models, std::span<const double> ids, int rate,
                    bool holds, const Listener& listener) {
  Instrument zones;
  for (const NamedModel& model : models) {
    const Listener named = [&](Remark kind, const std::string& message) {
      if (listener) listener(kind, model.name + ": " + message);
    };
    const auto add = [&](std::optional<std::int32_t> id) {
      naming(model.name, [&] { zones.push_back(Zone(model.source, rate, {id, holds, named})); });
    };
    if (ids.empty()) add({});
    for (const double id : ids) add(whole_flag("--id", id, 0, INT32_MAX));
  }
  return zones;
}

}  // namespace

Player player_for(const PlayRequest& request, std::span<const MidiEvent> events,
                  const Listener& listener) {
  if (request.models.empty()) throw UsageError("there is no model to play");
  if (!request.id.empty() && request.models.size() > 1)
    throw UsageError("--id names notes of one model, and there are several");
  const int rate = played_rate(request);
  const double amount = morph_amount(request, events);
  const int voices =
      whole_flag("--voices", request.voices.value_or(Player::kUsualVoices), 1, Player::kMostVoices);
  Instrument instrument = zones_of(request.models, request.id, rate, request.hold, listener);
  Player player(rate, std::move(instrument),
                zones_of(request.morph, {}, rate, request.hold, listener), voices);
  player.set_morph(amount);
  player.keep_formants(request.formant);
  return player;
}

}  // namespace partita
