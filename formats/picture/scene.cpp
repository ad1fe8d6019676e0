#include "formats/picture/scene.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/io/text.hpp"
#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita::formats::picture {
namespace {

/// Enough that setting up a task's transform costs little beside its columns.
constexpr std::size_t kColumnsPerTask = 64;
/// Below any range of levels.
constexpr float kBlankDb = -300;
/// The default view: from the lowest notes to the top of hearing.
constexpr double kUsualLowHz = 30;
constexpr double kUsualHighHz = 20000;
/// A spectrogram's window is this share of the view, so that zooming in sharpens time, but it is no
/// shorter than a low pitch's period, and no longer than resolves such a pitch's harmonics.
constexpr double kWindowShare = 1.0 / 16;
constexpr double kShortestWindowSeconds = 0.01;
constexpr double kLongestWindowSeconds = 0.07;

float db_of(double amplitude) { return dsp::power_to_db(amplitude * amplitude); }

void add_visible(Series& series, const View& view, const Mark& mark) {
  if (mark.end < view.start || mark.start > view.end) return;
  if (std::max(mark.start_hz, mark.end_hz) < view.low_hz ||
      std::min(mark.start_hz, mark.end_hz) > view.high_hz)
    return;
  series.marks.push_back(mark);
}

void add_partial(Series& series, const View& view, const Model& model, std::size_t index) {
  const Knots& knots = model.partials.knots;
  for (std::size_t k = model.partials.offsets[index]; k + 1 < model.partials.offsets[index + 1];
       ++k) {
    const double from = row_amplitude(knots.amplitude, k, model.channels);
    const double to = row_amplitude(knots.amplitude, k + 1, model.channels);
    const bool in_db = from > 0 && to > 0;
    // A long decay is one piece, and is drawn in steps of about 3 dB.
    const int steps = in_db ? std::clamp(std::abs(db_of(to) - db_of(from)) / 3, 1.0F, 20.0F) : 1;
    const auto time = [&](double step) {
      return std::lerp(knots.time[k], knots.time[k + 1], step / steps);
    };
    const auto hz = [&](float step) {
      return std::lerp(knots.frequency[k], knots.frequency[k + 1], step / steps);
    };
    for (int n = 0; n < steps; ++n) {
      const float db =
          in_db ? std::lerp(db_of(from), db_of(to), (n + 0.5F) / steps) : db_of((from + to) / 2);
      add_visible(series, view, {time(n), time(n + 1), hz(n), hz(n + 1), db});
    }
  }
}

/// Calls `fill(column, time)` in parallel runs, with a `fill` from `make` for each run.
template <class Make>
void fill_columns(const View& view, std::size_t columns, Make make) {
  dsp::parallel_for((columns + kColumnsPerTask - 1) / kColumnsPerTask, [&](std::size_t task) {
    auto fill = make();
    for (std::size_t n = task * kColumnsPerTask;
         n < std::min((task + 1) * kColumnsPerTask, columns); ++n) {
      fill(n, std::lerp(view.start, view.end, (n + 0.5) / columns));
    }
  });
}

/// The centre of each row, the highest first.
std::vector<double> row_frequencies(const View& view, std::size_t rows) {
  std::vector<double> hz(rows);
  for (std::size_t row = 0; row < rows; ++row) hz[row] = view.hz_at(1 - (row + 0.5) / rows);
  return hz;
}

}  // namespace

Scene empty_scene(const SoundInfo& model, double seconds, const PictureOptions& options) {
  const auto pick = [](double chosen, double otherwise) {
    return std::isfinite(chosen) ? chosen : otherwise;
  };
  if (options.width < 600 || options.height < 400 || options.width > 8000 ||
      options.height > 8000) {
    throw UsageError(fmt::format("a picture's size must be from 600x400 to 8000x8000, not {}x{}",
                                 options.width, options.height));
  }
  if (!(options.range_db >= 5 && options.range_db <= 120)) {
    throw UsageError(
        fmt::format("a picture's range must be from 5 to 120 dB, not {}", options.range_db));
  }
  const double end = std::max(seconds, 0.001);
  const View view{std::max(options.time.low, 0.0), std::min(options.time.high, end),
                  std::max(pick(options.hz.low, 0) > 0 ? options.hz.low : kUsualLowHz, 0.1),
                  std::min(pick(options.hz.high, std::min(model.rate / 2.0, kUsualHighHz)), 1e7)};
  if (!(view.end - view.start >= 1e-5)) {
    throw UsageError(fmt::format(
        "the times to show must overlap the model's {:.3f} s by 0.01 ms or more", seconds));
  }
  if (!(view.high_hz > 1.0001 * view.low_hz)) {
    throw UsageError(
        fmt::format("there is nothing to show from {} to {} Hz", view.low_hz, view.high_hz));
  }
  return {printable(options.title), printable(options.subtitle), view, 0, options.range_db, {}};
}

Shape shape_of(Layer layer) {
  return layer == Layer::kPartials ? Shape::kLine
         : layer == Layer::kAtoms  ? Shape::kEllipse
                                   : Shape::kDart;
}

Colour colour_of(Layer layer) {
  constexpr std::array kColours{kVermilion, kBlue, kOrange, kGreen, kGrey};
  return kColours[static_cast<std::size_t>(layer)];
}

void add_marks(Series& series, const View& view, const Model& model, Layer layer,
               std::size_t index) {
  if (layer == Layer::kPartials) return add_partial(series, view, model, index);
  if (layer == Layer::kAtoms) {
    // Where the atom is within about 1 dB of its peak. At their full size, atoms hide each other.
    const Component atom = atom_component(model, index);
    const double duration = atom.end - atom.start;
    const double centre = model.atoms.time[index];
    constexpr double kHalfWidth = 0.11;  // of its duration
    constexpr double kHalfHeightBins = 0.4;
    const float spread = std::min(kHalfHeightBins / duration, atom.hz / 2);
    const float hz = atom.hz;
    return add_visible(series, view,
                       {centre - kHalfWidth * duration, centre + kHalfWidth * duration, hz - spread,
                        hz + spread, db_of(atom.peak)});
  }
  const Transient& transient = model.transients[index];
  for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
    const float hz = transient.frequency[s];
    add_visible(series, view,
                {transient.time, transient.time + transient.attack + 2 * transient.decay, hz, hz,
                 db_of(sinusoid_component(transient, s).peak)});
  }
}

Raster noise_raster(const Model& model, const View& view, std::size_t columns, std::size_t rows) {
  Raster raster{"noise", colour_of(Layer::kNoise), columns, rows,
                std::vector<float>(columns * rows, kBlankDb)};
  const std::vector<double> hz = row_frequencies(view, rows);
  std::vector<double> filter_hz(rows);
  std::ranges::transform(hz, filter_hz.begin(), [](double centre) {
    const double erb = dsp::hz_to_erb(centre);
    return dsp::erb_to_hz(erb + 0.5) - dsp::erb_to_hz(erb - 0.5);
  });
  fill_columns(view, columns, [&] {
    return [&, spectrum = NoiseSpectrum(model, hz)](std::size_t column, double time) mutable {
      if (time < 0 || time > model.seconds()) return;
      const auto density = spectrum.at(time);
      for (std::size_t row = 0; row < rows; ++row) {
        double sum = 0;
        for (std::size_t c = 0; c < model.channels; ++c) sum += density[c * rows + row];
        raster.db[row * columns + column] =
            dsp::power_to_db(2 * filter_hz[row] * sum / model.channels);
      }
    };
  });
  return raster;
}

Raster spectrogram_raster(const Audio& audio, double start, const View& view, std::size_t columns,
                          std::size_t rows) {
  Raster raster{"spectrogram", kGrey, columns, rows, std::vector<float>(columns * rows, kBlankDb)};
  const std::vector<double> hz = row_frequencies(view, rows);
  const double half_row = std::pow(view.high_hz / view.low_hz, 0.5 / rows);
  const double seconds = std::clamp((view.end - view.start) * kWindowShare, kShortestWindowSeconds,
                                    kLongestWindowSeconds);
  const auto window = dsp::hann(dsp::fast_fft_size(std::lround(seconds * audio.rate())));
  const double bins_per_hz = 2.0 * window.size() / audio.rate();
  fill_columns(view, columns, [&] {
    return [&, framer = dsp::Framer(window, 2 * window.size())](std::size_t column,
                                                                double time) mutable {
      const auto power = framer.power_around(audio, std::llround((time - start) * audio.rate()));
      for (std::size_t row = 0; row < rows; ++row) {
        const double place = hz[row] * bins_per_hz;
        if (place + 1 >= static_cast<double>(power.size())) continue;
        const auto bin = static_cast<std::size_t>(place);
        // A low row lies between two bins. A high one holds many, and shows the strongest.
        double value = std::lerp(power[bin], power[bin + 1], place - bin);
        const auto last = std::min<std::size_t>(place * half_row, power.size() - 1);
        for (auto k = static_cast<std::size_t>(place / half_row) + 1; k <= last; ++k)
          value = std::max<double>(value, power[k]);
        raster.db[row * columns + column] =
            dsp::power_to_db(value * dsp::square(4.0 / window.size()) / audio.channels());
      }
    };
  });
  return raster;
}

double top_level(const Scene& scene) {
  float top = -200;
  for (const Panel& panel : scene.panels) {
    for (const Raster& raster : panel.rasters) top = std::max(top, std::ranges::max(raster.db));
    for (const Series& series : panel.series) {
      if (series.shape == Shape::kTick || series.shape == Shape::kBand) continue;
      for (const Mark& mark : series.marks) top = std::max(top, mark.db);
    }
  }
  return top > -200 ? 5 * std::ceil(top / 5) + 0.0 : 0;
}

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const std::size_t special = std::string_view("<>&\"").find(c);
    safe += special == std::string_view::npos
                ? std::string_view(&c, 1)
                : std::array{"&lt;", "&gt;", "&amp;", "&quot;"}[special];
  }
  return safe;
}

}  // namespace partita::formats::picture
