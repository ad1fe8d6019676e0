// A small model that fills every column.
#pragma once

#include <partita/model.hpp>

namespace partita::test {

/// version1.h5 holds this model for ever, so its values must not change.
inline Model full_model() {
  Model model;
  model.rate = 8000;
  model.channels = 2;
  model.length = 6;
  model.source_format = SampleFormat::kInt24;
  model.onsets = {{0.0001, true, {3, 9, 12}}, {0.0005, false, {0, 0, 0, 7.5F}}};
  model.transients = {
      {0.0001, 0.001F, 0.004F, {900, 2100}, {0.5F, 0.25F, 0.125F, 0}, {0, 1, 2, -3}},
      {0.0005, 0, 0.002F, {440}, {0.1F, 0.2F}, {0.3F, 0.4F}}};
  model.partials.offsets = {0, 2, 3};
  model.partials.knots = {
      {0, 0.0007, 0.0002},         {220, 221, 440}, {0.1F, 0.2F, 0.3F, 0.4F, 0.5F, 0.6F},
      {0, 0.5F, 1, 1.5F, 2, 2.5F}, {0, 0.5F, 1},    {0, 7, -7}};
  model.partials.label = {4, kNone};
  model.partials.voice = {0, 0};
  model.partials.harmonic = {1, 2};
  model.partials.onset = {kNone, 1};
  model.voices = {{{0, 0.0007}, {220, 221}}};
  model.atoms = {{0.0003}, {0.016F}, {1234}, {0.01F, 0.02F}, {-1, 1}};
  model.noise = {0.4,
                 2,
                 0xFEDCBA9876543210,
                 {0.0002},
                 {0.01F, 0.03F},
                 {0.5F, -0.25F, 0.1F, 0},
                 {0, 1000},
                 {1, 0.5F},
                 {0, 3}};
  model.residual = {Audio(8000, {{0.1F, -0.2F, 0.3F}, {0, 1e-9F, -1}}),
                    {TimeMap(2.0), PitchCurve({{0, 1}, {0.0002, 1.5}}), PitchCurve(0.75)}};
  model.provenance = {
      {{"peaks", "quadratic"}}, {{"peaks.resolution", 8}}, {"timescale 2", "pitch \xC2\xBD"}};
  return model;
}

}  // namespace partita::test
