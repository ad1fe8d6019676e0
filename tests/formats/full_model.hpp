// A small model that fills every column.
#pragma once

#include <partita/model.hpp>

#include "libmodel/model/rows.hpp"

namespace partita::test {

/// version1.h5 holds this model for ever, so its values must not change.
inline Model first_release_model() {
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

inline Model full_model() {
  Model model = first_release_model();
  const Note bowed{.voice = 2,
                   .start = 0.0001,
                   .end = 0.0006,
                   .hz = 220.5,
                   .level_db = -12,
                   .confidence = 0.75,
                   .vibrato_hz = 5.5,
                   .vibrato_cents = 20,
                   .decay_db_per_s = 3,
                   .stiffness = 1e-4,
                   .id = 5,
                   .instrument = "viol\u00E3o",
                   .time = {0, 0.0003, 0.0007},
                   .fundamental = {220, 220.5F, 221},
                   .gain = {0, 0.25F, 0.125F},
                   .weight = {0.8F, 0.6F}};
  const Note bare{.voice = 2,
                  .start = 0.0005,
                  .end = 0.0007,
                  .hz = 440,
                  .id = 2,
                  .time = {0.0005},
                  .fundamental = {440},
                  .gain = {0.5F}};
  model.notes = {bowed, bare, bowed, bowed};
  model.notes[2].id = 0;
  model.notes[2].instrument = "voice";
  model.notes[3].id = 3;
  model.next_note_id = 9;
  model.partials.note = {kNone, 5};
  model.atoms.note = {2};
  model.transients[1].note = 0;
  mark_notes(model, true);
  return model;
}

}  // namespace partita::test
