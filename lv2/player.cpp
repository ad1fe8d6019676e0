// `Player` as an LV2 instrument. The host's worker loads its models, and the host's state has their
// paths.
#include <lv2/atom/forge.h>
#include <lv2/core/lv2_util.h>
#include <lv2/log/logger.h>
#include <lv2/midi/midi.h>
#include <lv2/patch/patch.h>
#include <lv2/state/state.h>
#include <lv2/worker/worker.h>

#include <algorithm>
#include <bitset>
#include <cstdlib>
#include <cstring>
#include <string_view>

#include "lv2/descriptor.hpp"
#include "lv2/model_slots.hpp"

namespace partita::lv2 {
namespace {

template <class Feature>
Feature* offered(const LV2_Feature* const* features, const char* uri) {
  return static_cast<Feature*>(lv2_features_data(features, uri));
}

template <class Feature>
Feature* required(const LV2_Feature* const* features, const char* uri) {
  if (auto* feature = offered<Feature>(features, uri)) return feature;
  throw Error(std::string("the host lacks ") + uri);
}

/// A path as the host's state has it, or back again.
std::string mapped(const LV2_Feature* const* features, const std::string& path, bool to_state) {
  const auto* map = offered<LV2_State_Map_Path>(features, LV2_STATE__mapPath);
  if (map == nullptr || path.empty()) return path;
  char* text = (to_state ? map->abstract_path : map->absolute_path)(map->handle, path.c_str());
  if (text == nullptr) return path;
  std::string result = text;
  if (const auto* release = offered<LV2_State_Free_Path>(features, LV2_STATE__freePath)) {
    release->free_path(release->handle, text);
  } else {
    std::free(text);
  }
  return result;
}

std::string text_in(const void* bytes, std::size_t size) {
  const auto* first = static_cast<const char*>(bytes);
  return {first, std::find(first, first + size, '\0')};
}

class PlayerPlugin {
 public:
  static constexpr const char* kUri = "urn:partita:player";
  /// As in player.ttl.
  enum Port { kControl, kNotify, kLeft, kRight, kAmount, kFormant, kPorts };

  PlayerPlugin(int rate, const LV2_Feature* const* features)
      : map_(required<LV2_URID_Map>(features, LV2_URID__map)),
        worker_(required<LV2_Worker_Schedule>(features, LV2_WORKER__schedule)),
        player_(rate),
        slots_(rate, [this](Remark kind, const std::string& message) {
          (kind == Remark::kWarning ? lv2_log_error : lv2_log_note)(&logger_, "partita: %s\n",
                                                                    message.c_str());
        }) {
    lv2_log_logger_init(&logger_, map_, offered<LV2_Log_Log>(features, LV2_LOG__log));
    lv2_atom_forge_init(&forge_, map_);
    for (std::size_t slot = 0; slot < kSlots; ++slot) {
      const std::string name =
          (slot < kZones ? "#model" : "#morph") + std::to_string(slot % kZones + 1);
      parameters_[slot] = urid((kUri + name).c_str());
    }
  }

  static const void* extension_data(const char* uri) {
    static constexpr LV2_Worker_Interface kWorker{work, take_response, nullptr};
    static constexpr LV2_State_Interface kState{save, restore};
    if (std::string_view(uri) == LV2_WORKER__interface) return &kWorker;
    return std::string_view(uri) == LV2_STATE__interface ? &kState : nullptr;
  }

  void activate() { player_.reset(); }

  void run(std::uint32_t count) {
    player_.set_morph(*port<float>(kAmount));
    player_.keep_formants(*port<float>(kFormant) > 0);
    std::int64_t done = 0;
    const auto render_until = [&](std::int64_t frame) {
      frame = std::clamp<std::int64_t>(frame, done, count);
      player_.render(std::array{port<float>(kLeft) + done, port<float>(kRight) + done},
                     frame - done);
      done = frame;
    };
    LV2_ATOM_SEQUENCE_FOREACH(port<LV2_Atom_Sequence>(kControl), event) {
      render_until(event->time.frames);
      receive(event->body);
    }
    render_until(count);
    announce();
  }

  std::array<void*, kPorts> ports{};

 private:
  /// A patch:Set of a file parameter.
  struct Setting {
    std::size_t slot;
    const LV2_Atom* path;
  };

  template <class Data>
  [[nodiscard]] Data* port(Port index) const {
    return static_cast<Data*>(ports[index]);
  }

  [[nodiscard]] LV2_URID urid(const char* uri) const { return map_->map(map_->handle, uri); }

  [[nodiscard]] const LV2_Atom_Object* as_object(const LV2_Atom& atom, LV2_URID type) const {
    const auto* object = reinterpret_cast<const LV2_Atom_Object*>(&atom);
    const bool matches =
        lv2_atom_forge_is_object_type(&forge_, atom.type) && object->body.otype == type;
    return matches ? object : nullptr;
  }

  [[nodiscard]] std::optional<Setting> setting_in(const LV2_Atom& atom) const {
    const LV2_Atom_Object* object = as_object(atom, set_);
    if (object == nullptr) return {};
    const LV2_Atom_URID* property = nullptr;
    const LV2_Atom* path = nullptr;
    lv2_atom_object_get(object, property_, &property, value_, &path, 0);
    if (property == nullptr || property->atom.type != forge_.URID || path == nullptr ||
        (path->type != forge_.Path && path->type != forge_.String))
      return {};
    const std::size_t slot = std::ranges::find(parameters_, property->body) - parameters_.begin();
    return slot < kSlots ? std::optional<Setting>({slot, path}) : std::nullopt;
  }

  void receive(const LV2_Atom& atom) {
    if (atom.type == midi_) {
      std::array<std::uint8_t, 3> bytes{};
      std::memcpy(bytes.data(), &atom + 1, std::min<std::size_t>(atom.size, bytes.size()));
      player_.send({bytes[0], bytes[1], bytes[2]});
    } else if (as_object(atom, get_) != nullptr) {
      unannounced_.set();
    } else if (setting_in(atom)) {
      schedule(atom);
    }
  }

  void schedule(const LV2_Atom& job) const {
    worker_->schedule_work(worker_->handle, lv2_atom_total_size(&job), &job);
  }

  /// Tells the host of the paths that it has not heard, as far as its buffer has room.
  void announce() {
    constexpr std::size_t kMessageBytes = 96;  // all but the path, with room to spare
    auto* notify = port<LV2_Atom_Sequence>(kNotify);
    if (notify == nullptr) return;
    lv2_atom_forge_set_buffer(&forge_, port<std::uint8_t>(kNotify), notify->atom.size);
    LV2_Atom_Forge_Frame sequence;
    if (lv2_atom_forge_sequence_head(&forge_, &sequence, 0) == 0) return;
    for (std::size_t slot = 0; slot < kSlots; ++slot) {
      const std::string_view path = current_ != nullptr ? current_->paths[slot].c_str() : "";
      if (!unannounced_[slot] || forge_.offset + kMessageBytes + path.size() > forge_.size)
        continue;
      LV2_Atom_Forge_Frame object;
      lv2_atom_forge_frame_time(&forge_, 0);
      lv2_atom_forge_object(&forge_, &object, 0, set_);
      lv2_atom_forge_key(&forge_, property_);
      lv2_atom_forge_urid(&forge_, parameters_[slot]);
      lv2_atom_forge_key(&forge_, value_);
      lv2_atom_forge_path(&forge_, path.data(), path.size());
      lv2_atom_forge_pop(&forge_, &object);
      unannounced_.reset(slot);
    }
    lv2_atom_forge_pop(&forge_, &sequence);
  }

  void take_over(Snapshot& snapshot) {
    player_.swap(snapshot.instrument, snapshot.morph_target);
    current_ = &snapshot;
  }

  /// A job is a `Setting`, or else the serial of the snapshot that has been taken over.
  static LV2_Worker_Status work(LV2_Handle handle, LV2_Worker_Respond_Function respond,
                                LV2_Worker_Respond_Handle host, std::uint32_t size,
                                const void* data) try {
    auto& self = *static_cast<PlayerPlugin*>(handle);
    std::vector<std::uint64_t> aligned(size / sizeof(std::uint64_t) + 1);
    std::memcpy(aligned.data(), data, size);
    const auto setting = self.setting_in(*reinterpret_cast<const LV2_Atom*>(aligned.data()));
    if (!setting) {
      self.slots_.free_replaced(aligned.at(1));
      return LV2_WORKER_SUCCESS;
    }
    const Loaded loaded =
        self.slots_.load(setting->slot, text_in(setting->path + 1, setting->path->size));
    return respond(host, sizeof loaded, &loaded);
  } catch (const std::exception&) {
    return LV2_WORKER_ERR_UNKNOWN;
  }

  static LV2_Worker_Status take_response(LV2_Handle handle, std::uint32_t, const void* data) {
    auto& self = *static_cast<PlayerPlugin*>(handle);
    Loaded response{};
    std::memcpy(&response, data, sizeof response);
    // A state may have been restored meanwhile, which has freed the snapshot.
    if (self.current_ != nullptr && response.serial < self.current_->serial)
      return LV2_WORKER_SUCCESS;
    self.take_over(*response.snapshot);
    self.unannounced_.set(response.slot);
    const LV2_Atom_Long taken{{sizeof(std::int64_t), self.forge_.Long},
                              static_cast<std::int64_t>(response.serial)};
    self.schedule(taken.atom);
    return LV2_WORKER_SUCCESS;
  }

  static LV2_State_Status save(LV2_Handle handle, LV2_State_Store_Function store,
                               LV2_State_Handle host, std::uint32_t,
                               const LV2_Feature* const* features) try {
    const auto& self = *static_cast<const PlayerPlugin*>(handle);
    const Paths paths = self.slots_.paths();
    for (std::size_t slot = 0; slot < kSlots; ++slot) {
      if (paths[slot].empty()) continue;
      const std::string path = mapped(features, paths[slot], true);
      const LV2_State_Status status =
          store(host, self.parameters_[slot], path.c_str(), path.size() + 1, self.forge_.Path,
                LV2_STATE_IS_POD | LV2_STATE_IS_PORTABLE);
      if (status != LV2_STATE_SUCCESS) return status;
    }
    return LV2_STATE_SUCCESS;
  } catch (const std::exception&) {
    return LV2_STATE_ERR_UNKNOWN;
  }

  /// LV2 calls this while `run` cannot be, so the models are ready for the next block.
  static LV2_State_Status restore(LV2_Handle handle, LV2_State_Retrieve_Function retrieve,
                                  LV2_State_Handle host, std::uint32_t,
                                  const LV2_Feature* const* features) try {
    auto& self = *static_cast<PlayerPlugin*>(handle);
    Paths paths;
    for (std::size_t slot = 0; slot < kSlots; ++slot) {
      std::size_t size = 0;
      std::uint32_t type = 0;
      std::uint32_t flags = 0;
      const void* path = retrieve(host, self.parameters_[slot], &size, &type, &flags);
      if (path != nullptr && type == self.forge_.Path)
        paths[slot] = mapped(features, text_in(path, size), false);
    }
    Snapshot& snapshot = self.slots_.restore(paths);
    self.take_over(snapshot);
    self.slots_.free_replaced(snapshot.serial);
    self.unannounced_.set();
    return LV2_STATE_SUCCESS;
  } catch (const std::exception&) {
    return LV2_STATE_ERR_UNKNOWN;
  }

  LV2_URID_Map* map_;
  const LV2_Worker_Schedule* worker_;
  LV2_URID midi_ = urid(LV2_MIDI__MidiEvent), get_ = urid(LV2_PATCH__Get),
           set_ = urid(LV2_PATCH__Set), property_ = urid(LV2_PATCH__property),
           value_ = urid(LV2_PATCH__value);
  std::array<LV2_URID, kSlots> parameters_{};
  LV2_Log_Logger logger_{};
  LV2_Atom_Forge forge_{};
  Player player_;
  ModelSlots slots_;
  const Snapshot* current_ = nullptr;
  std::bitset<kSlots> unannounced_;
};

}  // namespace
}  // namespace partita::lv2

LV2_SYMBOL_EXPORT const LV2_Descriptor* lv2_descriptor(std::uint32_t index) {
  return partita::lv2::descriptor_of<partita::lv2::PlayerPlugin>(index);
}
