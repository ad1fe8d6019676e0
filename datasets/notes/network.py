"""The features and the network. libmodel/analysis/notes/ computes the same, from `weights()`."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d, pad, relu

from scene import HOP, KEYS, LOWEST_KEY
from signals import RATE, hz_of

WINDOWS = (2048, 768)
BINS_PER_KEY = 3
RATIOS = (1 / 3, 1 / 2, 1, 3 / 2, 2, 3, 4, 5, 6, 7, 8)
SHIFTS = [round(12 * BINS_PER_KEY * np.log2(ratio)) for ratio in RATIOS]
TAPS = 5  # bins that are read about each ratio
KEY_BINS = BINS_PER_KEY * (KEYS - 1) + TAPS
BINS = KEY_BINS + SHIFTS[-1] - SHIFTS[0]
LEVEL_REACH = 62  # frames to each side over which the passage's level is taken
QUIETEST_POWER = 1e-11

CHANNELS = 32
TIME_CHANNELS = 16  # those that a block also reads from an earlier and a later frame
KEY_CHANNELS = 4  # those that it reads from other keys
INTERVALS = (-28, -24, -19, -12, -2, -1, 1, 2, 12, 19)
DILATIONS = (1, 2, 4, 8, 16, 2, 1)


def triangles(window: int) -> Tensor:
    """Pools the power of an FFT of twice the window onto the bins."""
    keys = LOWEST_KEY + (np.arange(BINS) + SHIFTS[0] - TAPS // 2) / BINS_PER_KEY
    centres = hz_of(keys) * 2 * window / RATE
    widths = np.maximum(1, centres * (2 ** (1 / 12 / BINS_PER_KEY) - 1))
    weights = (1 - abs(np.arange(window + 1)[:, None] - centres) / widths).clip(0)
    return torch.tensor(weights * (centres < window), dtype=torch.float32)


class Features(nn.Module):
    """Of sounds by sample: the long spectrum, the short one and the long one's rise, by frame."""

    def __init__(self) -> None:
        super().__init__()
        for window in WINDOWS:
            self.register_buffer(f"triangles{window}", triangles(window), persistent=False)

    def forward(self, sound: Tensor, gain: Tensor | float = 1) -> Tensor:
        frames = sound.shape[1] // HOP
        power = sound[:, :frames * HOP].reshape(-1, 1, frames, HOP).square().mean(3)
        taper = torch.hann_window(2 * LEVEL_REACH + 1, periodic=False, device=sound.device)
        level = conv1d(power, (taper / taper.sum())[None, None], padding=LEVEL_REACH)[:, 0]
        scale = gain * (level.clamp(min=0) + QUIETEST_POWER).rsqrt()
        spectra = []
        for window in WINDOWS:
            pieces = pad(sound, (window // 2, window // 2)).unfold(1, window, HOP)[:, :frames]
            bins = torch.fft.rfft(pieces * torch.hann_window(window, device=sound.device),
                                  2 * window)
            pooled = (bins.real ** 2 + bins.imag ** 2) @ self.get_buffer(f"triangles{window}")
            spectra.append(torch.log1p(1200 / window * scale[:, :, None] * pooled.sqrt()) / 3)
        rise = 2 * relu(shifted(spectra[0], 1, 1) - shifted(spectra[0], 1, -1))
        return torch.stack([*spectra, rise], 3)


def shifted(x: Tensor, axis: int, by: int) -> Tensor:
    """Holds x[i + by] at i, with zeros beyond the ends."""
    return pad(x, (0, 0) * (x.dim() - 1 - axis) + (-by, by))


def normed(norm: nn.BatchNorm2d, x: Tensor) -> Tensor:
    return norm(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


def folded(norm: nn.BatchNorm2d) -> tuple[Tensor, Tensor]:
    """The scale, as a column, and the bias to which a trained batch norm comes."""
    assert norm.running_var is not None
    scale = norm.weight / (norm.running_var + norm.eps).sqrt()
    return scale[:, None], norm.bias - scale * norm.running_mean


class Block(nn.Module):
    """Adds to each key what it reads from nearby frames, related keys and the whole frame."""

    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.reduce = nn.Linear(CHANNELS, KEY_CHANNELS, bias=False)
        inputs = CHANNELS + 2 * TIME_CHANNELS + len(INTERVALS) * KEY_CHANNELS
        self.mix = nn.Linear(inputs, CHANNELS, bias=False)
        self.summarise = nn.Linear(3 * CHANNELS, CHANNELS)
        self.broadcast = nn.Linear(CHANNELS, CHANNELS, bias=False)
        self.norm = nn.BatchNorm2d(CHANNELS)
        nn.init.constant_(self.norm.weight, 0.5)

    def forward(self, x: Tensor) -> Tensor:
        reduced, head, d = self.reduce(x), x[..., :TIME_CHANNELS], self.dilation
        inputs = [x, shifted(head, 1, -d), shifted(head, 1, d),
                  *(shifted(reduced, 2, interval) for interval in INTERVALS)]
        peaks = x.max(2).values
        summary = self.summarise(torch.cat([shifted(peaks, 1, by) for by in (-d, 0, d)], 2))
        added = self.mix(torch.cat(inputs, 3)) + self.broadcast(relu(summary))[:, :, None]
        return relu(x + normed(self.norm, added))

    def weights(self) -> list[Tensor]:
        scale, bias = folded(self.norm)
        return [self.reduce.weight, scale * self.mix.weight, self.summarise.weight,
                self.summarise.bias, scale * self.broadcast.weight, bias]


class Network(nn.Module):
    """Of features: the logits of onset and sounding, and the pitch's offset, by frame and key."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Conv2d(3 * len(SHIFTS), CHANNELS, (1, TAPS), (1, BINS_PER_KEY), bias=False)
        self.norm = nn.BatchNorm2d(CHANNELS)
        self.key_bias = nn.Parameter(torch.zeros(KEYS, CHANNELS))
        self.blocks = nn.ModuleList(Block(dilation) for dilation in DILATIONS)
        self.head = nn.Linear(CHANNELS, 3)
        self.head.bias.data = torch.tensor([-5.0, -3.0, 0.0])  # most keys are silent

    def forward(self, features: Tensor) -> Tensor:
        stacked = torch.cat([features.narrow(2, shift - SHIFTS[0], KEY_BINS)
                             for shift in SHIFTS], 3)
        x = self.norm(self.stem(stacked.permute(0, 3, 1, 2))).permute(0, 2, 3, 1)
        x = relu(x + self.key_bias.to(x.dtype))
        for block in self.blocks:
            x = block(x)
        return self.head(x)

    @torch.no_grad()
    def weights(self) -> np.ndarray:
        """Every matrix in the order of use, a row for each output, with batch norm folded in."""
        scale, bias = folded(self.norm)
        stem = self.stem.weight.reshape(CHANNELS, len(SHIFTS), 3, TAPS).transpose(2, 3)
        parts = [scale * stem.reshape(CHANNELS, -1), self.key_bias + bias]
        for block in self.blocks:
            assert isinstance(block, Block)
            parts += block.weights()
        parts += [self.head.weight, self.head.bias]
        return torch.cat([part.flatten() for part in parts]).cpu().numpy().astype("<f4")
