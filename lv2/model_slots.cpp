#include "lv2/model_slots.hpp"

#include <partita/model_file.hpp>
#include <partita/threads.hpp>

namespace partita::lv2 {

std::optional<Zone> ModelSlots::zone_in(const std::string& path) const {
  std::optional<Zone> zone;
  if (path.empty()) return zone;
  try {
    on_this_thread([&] {
      InputFile file(path);
      file.listen(log_);
      const ModelSource model = open_model(file);
      const Listener remark = [&](Remark kind, const std::string& text) {
        file.remark(kind, text);
      };
      naming(path, [&] { zone = Zone(model, rate_, {.listener = remark}); });
    });
  } catch (const std::exception& error) {
    log_(Remark::kWarning, error.what());
  }
  return zone;
}

Loaded ModelSlots::load(std::size_t slot, const std::string& path) {
  std::optional<Zone> zone = zone_in(path);
  const std::lock_guard lock(mutex_);
  if (zone || path.empty()) {
    zones_[slot] = std::move(zone);
    paths_[slot] = path;
  }
  Snapshot& made = snapshot();
  return {slot, made.serial, &made};
}

Snapshot& ModelSlots::restore(const Paths& paths) {
  const std::lock_guard lock(mutex_);
  paths_ = paths;
  for (std::size_t slot = 0; slot < kSlots; ++slot) zones_[slot] = zone_in(paths[slot]);
  return snapshot();
}

void ModelSlots::free_replaced(std::uint64_t serial) {
  const std::lock_guard lock(mutex_);
  for (Snapshot& each : snapshots_) {
    if (each.serial == serial) each.instrument = each.morph_target = {};
  }
  snapshots_.remove_if([serial](const Snapshot& each) { return each.serial < serial; });
}

Paths ModelSlots::paths() const {
  const std::lock_guard lock(mutex_);
  return paths_;
}

Snapshot& ModelSlots::snapshot() {
  Snapshot made{++serial_, paths_, {}, {}};
  for (std::size_t slot = 0; slot < kSlots; ++slot) {
    if (const auto& zone = zones_[slot])
      (slot < kZones ? made.instrument : made.morph_target).push_back(*zone);
  }
  return snapshots_.emplace_back(std::move(made));
}

}  // namespace partita::lv2
