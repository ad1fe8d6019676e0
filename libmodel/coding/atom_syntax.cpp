// The atoms layer in the stream. Frames of all scales go by in order of time, and each says which
// of its groups of bins hold atoms, and then which bins. Earlier atoms nearby are the context.
// Every number here is fixed by the format, which docs/bitstream.md defines.
#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/coding/layer_syntax.hpp"
#include "libmodel/dsp/integers.hpp"

namespace partita::coding {
namespace {

constexpr Int kGroup = 8;  // bins
constexpr Int kLongAgo = kSampleBounds.least;
constexpr Int kOldest = 11;  // the class of age that stands for no atom at all

/// Leaky counts of the atoms in a group.
struct GroupHistory {
  Int recent = 0;   ///< from atoms of any scale; fades within a few frames
  Int lasting = 0;  ///< from atoms of this scale; fades slowly
  PhasorHint hint;
};

struct BinHistory {
  Int centre = kLongAgo, visits = 0;
  bool own = false;  ///< whether the last atom here had this scale
  PhasorHint hint;
};

struct ScaleHistory {
  Int bins = 0;
  std::vector<GroupHistory> groups;
  std::vector<BinHistory> by_bin;  ///< with a spare at each end
  Int density = 0;                 ///< from the atoms of this scale and its neighbours, lately
};

struct BandStep {
  Int time = -1, step = 0;
};

class AtomCoder {
 public:
  AtomCoder(Symbols& symbols, Quantised& model)
      : symbols_(symbols),
        model_(model),
        atoms_(model.atoms),
        is_first_version_(model.version == 1) {}

  void transfer() {
    if (!symbols_.flag(Field::kAtomBlock, {0}, !atoms_.empty())) return;
    transfer_scales();
    const Int span = hop(longest_);
    const Int reach = Int{1} << kScaleBounds.most;
    const Int from = is_first_version_ ? -reach : model_.first_sample();
    const Int to = is_first_version_ ? model_.length + 2 * reach : model_.end_sample();
    Int least = dsp::floor_div(from, span);
    const Int most = (is_first_version_ ? model_.length + reach : to - 1) / span;
    do {
      Int block = symbols_.reading() ? 0 : dsp::floor_div(atoms_[done_].centre, span);
      symbols_.natural(Field::kAtomBlock, {1}, block, {least, most});
      least = block + 1;
      const std::size_t before = done_;
      for (centre_ = block * span; centre_ < least * span; centre_ += hop(shortest_)) {
        for (scale_ = longest_; scale_ >= shortest_ && centre_ >= from && centre_ < to; --scale_) {
          if ((centre_ & (hop(scale_) - 1)) == 0) transfer_frame();
        }
      }
      if (done_ == before) throw Error("the stream is damaged: a block of atoms is empty");
    } while (symbols_.flag(Field::kAtomBlock, {2}, done_ < atoms_.size()));
  }

 private:
  static Int hop(Int scale) { return Int{1} << (scale - 2); }

  void transfer_scales() {
    for (const QuantisedAtom& atom : atoms_) {
      Int& bins = scales_[atom.scale].bins;
      bins = std::max(bins, atom.bin + 1);
    }
    for (Int scale = kScaleBounds.least; scale <= kScaleBounds.most; ++scale) {
      ScaleHistory& history = scales_[scale];
      Int groups = (history.bins + kGroup - 1) / kGroup;
      symbols_.natural(Field::kAtomBlock, {3}, groups, {0, (Int{1} << scale) / (2 * kGroup)});
      history.bins = groups * kGroup;
      history.groups.resize(groups);
      history.by_bin.resize(history.bins + 2);
      if (groups == 0) continue;
      shortest_ = std::min(shortest_, scale);
      longest_ = scale;
    }
  }

  /// Looks for a writer's next atom in this frame.
  void look_ahead() {
    const bool is_here =
        done_ < atoms_.size() && atoms_[done_].centre == centre_ && atoms_[done_].scale == scale_;
    next_bin_ = is_here ? atoms_[done_].bin : kIndexBounds.most;
  }
  [[nodiscard]] bool next_is_below(Int bin) const { return next_bin_ < bin; }

  /// A context for a frequency: half octaves, on the bins of 1,024 samples.
  [[nodiscard]] Int band(Int bin) const { return size_class((bin << 10) >> scale_, 18); }

  [[nodiscard]] Int age(const BinHistory& bin) const {
    return size_class((centre_ - bin.centre) >> (scale_ - 2), kOldest);
  }

  void transfer_frame() {
    ScaleHistory& history = scales_[scale_];
    if (history.groups.empty()) return;
    look_ahead();
    const Int index = scale_ - kScaleBounds.least;
    const Int density = size_class(history.density / 16, 10);
    history.density /= 2;
    Int run = 0;
    last_bin_ = -kGroup;
    for (Int g = 0; g < std::ssize(history.groups); ++g) {
      GroupHistory& group = history.groups[g];
      const bool any =
          symbols_.flag(Field::kAtomGroup,
                        {11 * index + density, size_class(group.recent / 4, 20),
                         size_class(group.lasting / 16, 24), size_class(run / 16, 14),
                         4 * band(g * kGroup + kGroup / 2) +
                             (scale_ == shortest_ ? 1 + (centre_ >> (scale_ - 2) & 1) : 0)},
                        next_is_below((g + 1) * kGroup));
      group.recent -= (group.recent + 3) / 4;
      group.lasting -= (group.lasting + 63) / 64;
      run += (any ? 256 : 0) - (run + 7) / 8;
      if (any) transfer_group(g);
    }
  }

  void transfer_group(Int group) {
    const ScaleHistory& history = scales_[scale_];
    const Int recent = size_class(history.groups[group].recent / 8, 14);
    bool found = false;
    for (Int bin = group * kGroup; bin < (group + 1) * kGroup; ++bin) {
      const BinHistory* here = &history.by_bin[bin + 1];
      const Int beside = std::min(bin - 1 == last_bin_ ? kOldest : age(here[-1]), age(here[1]));
      const bool forced = !found && bin % kGroup == kGroup - 1;
      if (!forced &&
          !symbols_.flag(
              Field::kAtomBin,
              {found ? kGroup + recent : bin % kGroup, 2 * age(*here) + here->own,
               5 * beside + std::min<Int>(bin - last_bin_, 5) - 1, size_class(here->visits, 8),
               bin < 16 ? 8 * std::min<Int>(scale_ - shortest_, 7) + bin / 2 : 64},
              next_is_below(bin + 1))) {
        continue;
      }
      found = true;
      do {
        transfer_atom(bin);
      } while (is_first_version_ && symbols_.flag(Field::kAtomFine, {0}, next_is_below(bin + 1)));
      last_bin_ = bin;
    }
  }

  void transfer_atom(Int bin) {
    if (symbols_.reading()) atoms_.push_back({centre_, scale_, bin, {}, {}});
    QuantisedAtom& atom = atoms_[done_++];
    look_ahead();
    if (!is_first_version_) {
      transfer_step(atom);
    } else if (symbols_.flag(Field::kAtomFine, {1}, atom.fine != std::array<Int, 3>{})) {
      for (Int n = 0; n < 3; ++n)
        symbols_.difference(Field::kAtomFine, {2 + n}, atom.fine[n], 0, {-512, 512});
    }
    const ScaleHistory& history = scales_[scale_];
    const PhasorHint& wide = history.groups[bin / kGroup].hint;
    const BinHistory* nearest = &history.by_bin[bin + 1];
    for (const BinHistory* other : {nearest - 1, nearest + 1}) {
      if (age(*other) + 2 < age(*nearest)) nearest = other;
    }
    PhasorHint hint = age(*nearest) < kOldest ? nearest->hint : wide;
    hint.near_magnitude = age(*nearest) < kOldest ? hint.magnitude : 0;
    hint.wide_magnitude = wide.near_magnitude;
    hint.place = 11 * (band(bin) / 2) + scale_ - kScaleBounds.least;
    transfer_phasor(symbols_, Field::kAtomMagnitude, atom.phasor, model_, hint);
    for (Int scale = shortest_; scale <= longest_; ++scale) remember(atom, scale);
    symbols_.locate([&] {
      const double seconds = std::ldexp(1.0, scale_) / model_.rate;
      const double time = 1.0 * centre_ / model_.rate;
      return BitRegion{time - seconds / 4, time + seconds / 4, (bin - 1) / seconds,
                       (bin + 1) / seconds};
    });
  }

  /// The first atom of a cell states the step. It is predicted by the band's last, and by how far
  /// the step just stated was from its own.
  void transfer_step(QuantisedAtom& atom) {
    const StepCell cell(atom, model_);
    BandStep& band = steps_[cell.band];
    if (band.time != cell.time) {
      const bool fresh = band.time < 0;
      const bool follows = last_cell_time_ == cell.time;
      const Int predicted = fresh ? last_step_ : band.step + (follows ? step_change_ / 2 : 0);
      symbols_.difference(
          Field::kAtomStep,
          {done_ == 1 ? 0 : 1 + 2 * fresh + follows,
           fresh ? 32 : signed_class(follows ? step_change_ : 0, 8), 2 * cell.band + fresh},
          atom.phasor.step, predicted, kStepBounds);
      step_change_ = fresh ? 0 : atom.phasor.step - band.step;
      band = {cell.time, last_step_ = atom.phasor.step};
      last_cell_time_ = cell.time;
    }
    atom.phasor.step = band.step;
  }

  /// Marks the bins of `scale` that lie within half a bin of the atom.
  void remember(const QuantisedAtom& atom, Int scale) {
    ScaleHistory& history = scales_[scale];
    if (history.groups.empty()) return;
    const Int apart = std::abs(scale - atom.scale);
    history.density += 16 >> std::min<Int>(apart, 4);
    const Int middle = (((2 * atom.bin << scale) >> atom.scale) + 1) / 2;
    const Int reach = scale > atom.scale ? Int{1} << (apart - 1) : 0;
    const Int low = std::max<Int>(middle - reach, 0);
    const Int high = std::min(middle + reach, history.bins - 1);
    if (low > high || apart > 3) return;
    for (Int g = low / kGroup; g <= high / kGroup; ++g) {
      history.groups[g].recent += 64 >> apart;
      history.groups[g].lasting += apart == 0 ? 256 : 0;
      history.groups[g].hint.remember(atom.phasor);
    }
    for (Int bin = low; bin <= high && apart <= 2 && reach <= 1; ++bin) {
      BinHistory& here = history.by_bin[bin + 1];
      const bool lately = centre_ - here.centre < 32 * hop(scale);
      here.visits = (lately ? here.visits : here.visits / 2) + 1;
      here.centre = centre_;
      here.own = apart == 0;
      here.hint.remember(atom.phasor);
    }
  }

  Symbols& symbols_;
  const Quantised& model_;
  std::vector<QuantisedAtom>& atoms_;
  bool is_first_version_;
  std::array<BandStep, StepCell::kBands> steps_;
  Int last_step_ = 0, step_change_ = 0, last_cell_time_ = -1;
  std::array<ScaleHistory, kScaleBounds.most + 1> scales_;
  Int shortest_ = kScaleBounds.most, longest_ = kScaleBounds.least;
  std::size_t done_ = 0;
  Int centre_ = 0, scale_ = 0, last_bin_ = 0, next_bin_ = 0;
};

}  // namespace

void transfer_atoms(Symbols& symbols, Quantised& model) { AtomCoder(symbols, model).transfer(); }

}  // namespace partita::coding
