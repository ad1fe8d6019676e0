// Uses all of plugin.hpp as version 0.1.0 had it. The atoms estimator runs; the rest must compile.
#include <partita/plugin.hpp>

using namespace partita::plugin;

namespace {

constexpr Parameter kHz{"hz", "Hz", 1, 8000, 2000, "the atom's frequency", PARTITA_REAL};
constexpr Parameter kCount{"count", "", 1, 9, 1, "how many atoms", PARTITA_INTEGER};

void atoms(const Call& call, const Segment& segment) {
  const double time = static_cast<double>(segment.begin) / segment.rate + 0.5;
  for (size_t n = 0; n < call.count(kCount); ++n)
    call.add_atom(time, 0.01, call[kHz], Phasors(segment.channels, {0, 0.25}));
}

void other_layers(const Call& call, const Segment& segment) {
  call.add_onset(0);
  call.add_transient(0, 0, 0.01, {440}, Phasors(segment.channels));
  call.set_noise(partita_noise{});
}

void track(const Call& call, const PeakFrames&) { call.add_track(Track{{0, 0}}); }

struct Finder {
  Finder(const Call&, const FrameLayout& layout) : channels(layout.channels) {}
  void find(const Call& call, const float* const*) const { call.add_peak(440, Phasors(channels)); }
  size_t channels;
};

[[maybe_unused]] constexpr const void* kTables[] = {&kSegmentStage<other_layers>,
                                                    &kTrackingStage<track>, &kPeakStage<Finder>};

}  // namespace

PARTITA_PLUGIN(PARTITA_ATOMS, kSegmentStage<atoms>, "sdk", "fixed atoms", kHz, kCount)
