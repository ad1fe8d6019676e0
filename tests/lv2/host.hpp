// A small LV2 host on lilv, with a worker and a log.
#pragma once

#include <lilv/lilv.h>
#include <lv2/atom/forge.h>
#include <lv2/log/log.h>
#include <lv2/midi/midi.h>
#include <lv2/patch/patch.h>
#include <lv2/worker/worker.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include <partita/player.hpp>

namespace partita::test {

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

/// One instance of a plugin. Its ports are connected by their symbols.
class Host {
 public:
  static constexpr std::size_t kLongestBlock = 4096;

  Host(const std::string& uri, int rate) : rate_(rate) {
    const Owned<LilvNode> bundle(lilv_new_file_uri(world(), nullptr, PARTITA_LV2_BUNDLE "/"),
                                 lilv_node_free);
    lilv_world_load_bundle(world(), bundle.get());
    plugin_ = lilv_plugins_get_by_uri(lilv_world_get_all_plugins(world()), node(uri).get());
    instance_.reset(lilv_plugin_instantiate(plugin_, rate, features_.data()));
    lv2_atom_forge_init(&forge_, &map_);
    std::vector<float> defaults(lilv_plugin_get_num_ports(plugin_));
    lilv_plugin_get_port_ranges_float(plugin_, nullptr, nullptr, defaults.data());
    for (std::uint32_t index = 0; index < defaults.size(); ++index) {
      const LilvPort* port = lilv_plugin_get_port_by_index(plugin_, index);
      std::vector<float>& buffer = ports_[lilv_node_as_string(lilv_port_get_symbol(plugin_, port))];
      buffer.assign(kLongestBlock, defaults[index]);
      lilv_instance_connect_port(instance_.get(), index, buffer.data());
    }
    worker_ = static_cast<const LV2_Worker_Interface*>(
        lilv_instance_get_extension_data(instance_.get(), LV2_WORKER__interface));
    lilv_instance_activate(instance_.get());
    begin_block();
  }

  [[nodiscard]] LilvWorld* world() const { return world_.get(); }
  [[nodiscard]] const LilvPlugin* plugin() const { return plugin_; }
  [[nodiscard]] Owned<LilvNode> node(const std::string& uri) const {
    return {lilv_new_uri(world(), uri.c_str()), lilv_node_free};
  }
  [[nodiscard]] std::vector<float>& port(const std::string& symbol) { return ports_.at(symbol); }

  /// These three add an event to the next block.
  void send(MidiMessage message, std::int64_t frame = 0) {
    lv2_atom_forge_frame_time(&forge_, frame);
    lv2_atom_forge_atom(&forge_, sizeof message, urid(LV2_MIDI__MidiEvent));
    lv2_atom_forge_write(&forge_, &message, sizeof message);
  }
  void set(const std::string& parameter, const std::string& path) {
    LV2_Atom_Forge_Frame object;
    begin_object(object, LV2_PATCH__Set);
    lv2_atom_forge_key(&forge_, urid(LV2_PATCH__property));
    lv2_atom_forge_urid(&forge_, urid(parameter));
    lv2_atom_forge_key(&forge_, urid(LV2_PATCH__value));
    lv2_atom_forge_path(&forge_, path.c_str(), path.size());
    lv2_atom_forge_pop(&forge_, &object);
  }
  void get() {
    LV2_Atom_Forge_Frame object;
    begin_object(object, LV2_PATCH__Get);
    lv2_atom_forge_pop(&forge_, &object);
  }

  /// Hands over the worker's responses, and runs a block. It allocates nothing.
  void run(std::size_t count) {
    for (Packet response{}; responses_.pop(response);)
      worker_->work_response(handle(), response.size, response.bytes.data());
    if (worker_ != nullptr) sequence("notify")->atom = {kLongestBlock, forge_.Chunk};
    lilv_instance_run(instance_.get(), count);
    begin_block();
  }

  /// Does the jobs that the plugin has scheduled. Another thread may call it.
  void work() {
    const auto respond = [](void* self, std::uint32_t size, const void* data) {
      return static_cast<Host*>(self)->responses_.push(size, data);
    };
    for (Packet job{}; jobs_.pop(job);)
      worker_->work(handle(), respond, this, job.size, job.bytes.data());
  }

  /// The paths that the last block reported, by parameter.
  [[nodiscard]] std::map<std::string, std::string> announced() {
    std::map<std::string, std::string> paths;
    LV2_ATOM_SEQUENCE_FOREACH(sequence("notify"), event) {
      const LV2_Atom_URID* property = nullptr;
      const LV2_Atom* value = nullptr;
      lv2_atom_object_get(reinterpret_cast<const LV2_Atom_Object*>(&event->body),
                          urid(LV2_PATCH__property), &property, urid(LV2_PATCH__value), &value, 0);
      if (property != nullptr && value != nullptr)
        paths[uris_.at(property->body - 1)] = reinterpret_cast<const char*>(value + 1);
    }
    return paths;
  }

  /// As the file state.ttl in `folder`.
  void save(const std::string& folder) {
    const Owned<LilvState> state(
        lilv_state_new_from_instance(plugin_, instance_.get(), &map_, nullptr, nullptr,
                                     folder.c_str(), folder.c_str(), nullptr, nullptr, 0, nullptr),
        lilv_state_free);
    lilv_state_save(world(), &map_, &unmap_, state.get(), nullptr, folder.c_str(), "state.ttl");
  }
  void restore(const std::string& folder) {
    const Owned<LilvState> state(
        lilv_state_new_from_file(world(), &map_, nullptr, (folder + "/state.ttl").c_str()),
        lilv_state_free);
    lilv_state_restore(state.get(), instance_.get(), nullptr, nullptr, 0, nullptr);
  }

  /// The sound of `events`, which the plugin gets within blocks of `block` samples.
  [[nodiscard]] Audio play(const std::vector<MidiEvent>& events, std::size_t length,
                           std::size_t block) {
    Audio out(rate_, 2, length);
    auto next = events.begin();
    for (std::size_t done = 0; done < length; done += block) {
      const std::size_t count = std::min(block, length - done);
      for (; next != events.end() && std::lround(next->time * rate_) < std::lround(done + count);
           ++next)
        send(next->message, std::lround(next->time * rate_) - std::lround(done));
      run(count);
      std::copy_n(port("left").begin(), count, &out[0][done]);
      std::copy_n(port("right").begin(), count, &out[1][done]);
    }
    return out;
  }

  std::string log;

 private:
  struct Packet {
    std::uint32_t size;
    std::array<char, 1024> bytes;
  };

  class Queue {
   public:
    LV2_Worker_Status push(std::uint32_t size, const void* data) {
      const std::lock_guard lock(mutex_);
      Packet& packet = packets_[pushed_++ % packets_.size()];
      packet.size = size;
      std::memcpy(packet.bytes.data(), data, size);
      return LV2_WORKER_SUCCESS;
    }
    bool pop(Packet& packet) {
      const std::lock_guard lock(mutex_);
      if (popped_ == pushed_) return false;
      packet = packets_[popped_++ % packets_.size()];
      return true;
    }

   private:
    std::mutex mutex_;
    std::array<Packet, 32> packets_{};
    std::size_t pushed_ = 0, popped_ = 0;
  };

  [[nodiscard]] LV2_Handle handle() const { return lilv_instance_get_handle(instance_.get()); }
  [[nodiscard]] LV2_Atom_Sequence* sequence(const char* symbol) {
    return reinterpret_cast<LV2_Atom_Sequence*>(port(symbol).data());
  }

  LV2_URID urid(std::string_view uri) {
    const auto place = static_cast<std::size_t>(std::ranges::find(uris_, uri) - uris_.begin());
    if (place == uris_.size()) uris_.emplace_back(uri);
    return place + 1;
  }

  void begin_block() {
    if (worker_ == nullptr) return;
    lv2_atom_forge_set_buffer(&forge_, reinterpret_cast<std::uint8_t*>(sequence("control")),
                              kLongestBlock);
    lv2_atom_forge_sequence_head(&forge_, &events_, 0);
  }

  void begin_object(LV2_Atom_Forge_Frame& object, const char* type) {
    lv2_atom_forge_frame_time(&forge_, 0);
    lv2_atom_forge_object(&forge_, &object, 0, urid(type));
  }

  static int write_log(void* self, LV2_URID, const char* format, va_list values) {
    std::array<char, 1024> line{};
    const int count = std::vsnprintf(line.data(), line.size(), format, values);
    static_cast<Host*>(self)->log += line.data();
    return count;
  }

  int rate_;
  std::deque<std::string> uris_;
  Queue jobs_, responses_;
  LV2_URID_Map map_{
      this, [](void* self, const char* uri) { return static_cast<Host*>(self)->urid(uri); }};
  LV2_URID_Unmap unmap_{this, [](void* self, LV2_URID id) {
                          return static_cast<Host*>(self)->uris_.at(id - 1).c_str();
                        }};
  LV2_Worker_Schedule schedule_{this, [](void* self, std::uint32_t size, const void* data) {
                                  return static_cast<Host*>(self)->jobs_.push(size, data);
                                }};
  LV2_Log_Log log_{this, nullptr, write_log};
  std::array<LV2_Feature, 3> offered_{
      {{LV2_URID__map, &map_}, {LV2_WORKER__schedule, &schedule_}, {LV2_LOG__log, &log_}}};
  std::array<const LV2_Feature*, 4> features_{&offered_[0], &offered_[1], &offered_[2], nullptr};
  std::map<std::string, std::vector<float>> ports_;
  Owned<LilvWorld> world_{lilv_world_new(), lilv_world_free};
  const LilvPlugin* plugin_ = nullptr;
  Owned<LilvInstance> instance_{nullptr, lilv_instance_free};
  const LV2_Worker_Interface* worker_ = nullptr;
  LV2_Atom_Forge forge_{};
  LV2_Atom_Forge_Frame events_{};
};

}  // namespace partita::test
