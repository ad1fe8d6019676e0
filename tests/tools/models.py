"""Small models, written and read with h5py as docs/model-format.md describes."""

import h5py
import numpy as np


def write_model(path, partials, seconds=1.0, rate=44100):
    """Each partial is a dict of columns. Amplitude and phase may have a column for each channel."""
    channels = np.reshape(partials[0]["amplitude"], (len(partials[0]["time"]), -1)).shape[1]
    with h5py.File(path, "w") as model:
        model.attrs.update(format="partita-model", format_version=1, sample_rate=rate,
                           channels=channels, length=round(seconds * rate))
        model["partials/offsets"] = np.cumsum([0] + [len(p["time"]) for p in partials])
        for column in partials[0]:
            model["partials"][column] = np.concatenate([p[column] for p in partials])
    return path


def read_partials(path):
    with h5py.File(path) as model:
        group = model["partials"]
        offsets = group["offsets"][:]
        columns = {name: np.squeeze(column[:]) for name, column in group.items()
                   if len(column) == offsets[-1] and name != "offsets"}
    return [{name: column[first:end] for name, column in columns.items()}
            for first, end in zip(offsets, offsets[1:])]


def steady(hz, amplitude=0.1, start=0.0, end=1.0, knots=11):
    time = np.linspace(start, end, knots)
    return {"time": time, "frequency": np.full(knots, float(hz)),
            "amplitude": np.full(knots, amplitude),
            "phase": np.angle(np.exp(2j * np.pi * hz * (time - start) + 1j))}


def tone_and_noise(path, seconds=1):
    """A partial at 1 kHz with an RMS of 0.1, and noise with an RMS of 0.02."""
    write_model(path, [steady(1000, 0.1 * np.sqrt(2), end=seconds)], seconds)
    with h5py.File(path, "a") as model:
        model["noise/time"], model["noise/gain"] = [0.0, seconds], [[0.02], [0.02]]
    return path


def add_notes(path, notes, gain=0.1, weight=(6 / 7, 3 / 7, 2 / 7)):
    """Each note is (id, hz, start, end), and is steady."""
    ids, hz, start, end = map(np.array, zip(*notes))
    count = len(notes)
    with h5py.File(path, "a") as model:
        model.create_group("notes").update(
            id=ids, hz=hz, start=start, end=end, confidence=np.ones(count),
            offsets=2 * np.arange(count + 1), time=np.ravel([start, end], "F"),
            fundamental=np.repeat(hz, 2), gain=np.full(2 * count, gain),
            weight_offsets=len(weight) * np.arange(count + 1), weight=np.tile(weight, count))
    return path
