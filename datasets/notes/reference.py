#!/usr/bin/env python3
"""Prints what PyTorch makes of a fixed sound with a trained network, for the test of the C++."""

import argparse
from pathlib import Path

import numpy as np
import torch

from network import Features, Network
from signals import RATE


def sound() -> np.ndarray:
    t = np.arange(round(1.28 * RATE)) / RATE
    total = 0.02 * np.sin(2 * np.pi * 3000 * t * t)
    for h in range(1, 7):
        total += (t >= 0.2) * np.exp(-2 * t) * 0.3 / h * np.sin(2 * np.pi * 110 * h * t)
        total += (t >= 0.6) * 0.1 / h * np.sin(2 * np.pi * 403 * h * t)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path, help="the network.pt of train.py")
    network = Network().eval()
    network.load_state_dict(torch.load(parser.parse_args().network))
    with torch.no_grad():
        outputs = network(Features()(torch.tensor(sound(), dtype=torch.float32)[None]))[0]
    outputs[..., :2] = outputs[..., :2].sigmoid()
    print("// Frame, key, onset, sounding and offset. Written by datasets/notes/reference.py.")
    for frame in (0, 10, 13, 35, 38, 60, 79):
        for key in (0, 24, 36, 46, 47, 87):
            values = ", ".join(f"{value:.5f}F" for value in outputs[frame, key])
            print(f"{{{frame}, {key}, {{{values}}}}},")


if __name__ == "__main__":
    main()
