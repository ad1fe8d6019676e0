"""What lies between the players and the file: a room, a microphone, noise and a sample rate."""

import torch
from torch import Tensor
from torch.nn.functional import interpolate

from signals import RATE

TAIL = 2 * RATE  # the longest reverberation, in samples


def uniform(like: Tensor, low: float, high: float) -> Tensor:
    """A column with a number for each scene."""
    return low + (high - low) * torch.rand(len(like), 1, device=like.device)


def sometimes(like: Tensor, probability: float) -> Tensor:
    return uniform(like, 0, 1) < probability


def equaliser(like: Tensor, hz: Tensor, db: float, tilt_db: Tensor) -> Tensor:
    """Gains that vary by `db` from one octave to the next, about a tilt for each octave."""
    octaves = torch.log2(hz.clamp(16, 8000) / 16)
    bands = interpolate(db * torch.randn(len(like), 1, 10, device=hz.device), size=901,
                        mode="linear", align_corners=True)[:, 0]
    return 10 ** ((bands[:, (100 * octaves).long()] + tilt_db * (octaves - 5)) / 20)


def normalised(sound: Tensor) -> Tensor:
    return sound / (sound.std(1, keepdim=True) + 1e-9)


def reverberation(like: Tensor, hz: Tensor, size: int) -> Tensor:
    """The frequency response of early reflections and a tail whose treble dies sooner."""
    times = torch.arange(TAIL, device=like.device) / RATE
    seconds = 0.15 * 13 ** uniform(like, 0, 1)
    noise = torch.randn(len(like), TAIL, device=like.device)
    sparse = torch.rand_like(noise) < (times / 0.06) ** 2 + 0.01
    noise *= (times > uniform(like, 0.002, 0.025)) * (1 + 4 * (times < 0.03)) * sparse
    bass, treble = (torch.fft.rfft(noise * 1e-3 ** (times / (share * seconds)).clamp(max=3), size)
                    for share in (1, 0.5))
    response = treble + (bass - treble) / (1 + (hz / 2500) ** 2)
    scale = torch.view_as_real(response).square().sum(2).mean(1, keepdim=True).sqrt()
    return response * (10 ** (uniform(like, -24, 4) / 20) / scale)


def recorded(sound: Tensor, setup: Tensor) -> Tensor:
    """`setup` has, for each scene: its begin and stop, whether it is clean, and in Hz the highest
    cut-off of a high-pass and the lowest of a low-pass that leave its notes recognisable."""
    begin, stop, clean, most_high_pass, least_low_pass = setup.T[:, :, None]
    length = sound.shape[1]
    size = 3 * length // 2
    hz = torch.fft.rfftfreq(size, 1 / RATE, device=sound.device) + 1
    times = torch.arange(length, device=sound.device) / RATE
    response = 1 + reverberation(sound, hz, size) * sometimes(sound, 0.88)
    response *= equaliser(sound, hz, 3.5, uniform(sound, -2.5, 2))
    high_pass = torch.minimum(40 * 13 ** uniform(sound, 0, 1), most_high_pass)
    response /= 1 + sometimes(sound, 0.25) * (high_pass / hz) ** uniform(sound, 2, 8)
    low_pass = torch.maximum(uniform(sound, 2000, 7500), least_low_pass)
    response /= 1 + sometimes(sound, 0.2) * (hz / low_pass) ** uniform(sound, 2, 10)
    spectrum = torch.fft.rfft(normalised(sound), size)
    wet = normalised(torch.fft.irfft(spectrum * response, size)[:, :length])

    colour = equaliser(sound, hz, 4, uniform(sound, -6, 0))
    noise = normalised(torch.fft.irfft(colour * torch.randn_like(spectrum), size)[:, :length])
    mains = torch.where(sometimes(sound, 0.5), 50, 60) * (1 + sometimes(sound, 0.4))
    hum = torch.sin(2 * torch.pi * mains * times)
    noise += sometimes(sound, 0.1) * uniform(sound, 0, 0.7) * hum
    wet += noise * 10 ** ((uniform(sound, -66, -22) + 12 * sometimes(sound, 0.1)) / 20)
    drive = uniform(sound, 0.1, 0.5)
    wet = torch.where(sometimes(sound, 0.06), torch.tanh(drive * wet), wet)

    mixed = torch.where(clean > 0, normalised(sound), wet)
    nyquist = torch.where(sometimes(sound, 0.08) & (least_low_pass < 3600),
                          uniform(sound, 3700, 5500), uniform(sound, 7000, 8000))
    band = ((nyquist - hz) / 300).clamp(0, 1)
    mixed = torch.fft.irfft(torch.fft.rfft(mixed, size) * band, size)[:, :length]
    return 0.1 * mixed * ((times >= begin) & (times < stop))
