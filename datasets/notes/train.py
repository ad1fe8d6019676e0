#!/usr/bin/env python3
"""Trains the note estimator on generated scenes. A run that was stopped goes on where it was."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy
from torch.utils.data import DataLoader, Dataset

from bank import Bank, read_bank, write_bank
from network import Features, Network
from performances import make_scene
from room import recorded, uniform
from signals import hz_of


class Scenes(Dataset):
    """Each scene follows from the seed and its number, however many workers make them."""

    def __init__(self, bank: Bank, seed: int) -> None:
        self.bank, self.seed = bank, seed

    def __getitem__(self, index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        scene = make_scene(np.random.default_rng([self.seed, index]), self.bank)
        hz = [hz_of(note.key) for note in scene.notes] or [200]
        setup = [scene.begin, scene.stop, scene.clean,
                 (scene.dispensable_harmonics + 0.7) * min(hz), 1.2 * max(hz)]
        return scene.sound, np.array(setup, np.float32), scene.targets()


def losses(outputs: Tensor, targets: Tensor) -> Tensor:
    """Of onsets, which are rare and so count more, of sounding, and of pitch."""
    onset, sounding, offset = targets.unbind(3)
    return torch.stack([
        3 * (cross_entropy(outputs[..., 0], onset, reduction="none") * (1 + onset)).mean(),
        cross_entropy(outputs[..., 1], sounding),
        (abs(outputs[..., 2] - offset) * sounding).mean()])


def train(bank: Bank, args: argparse.Namespace) -> Network:
    torch.manual_seed(args.seed)
    gpu = torch.cuda.is_available()
    device = "cuda" if gpu else "cpu"
    features, network = Features().to(device), Network().to(device)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 0.006, total_steps=args.steps, pct_start=0.1, cycle_momentum=False)
    parts: list[Any] = [network, optimiser, schedule]
    checkpoint = args.folder / f"checkpoint-{args.seed}-{args.steps}x{args.batch}.pt"
    if checkpoint.exists():
        for part, state in zip(parts, torch.load(checkpoint, device)):
            part.load_state_dict(state)
    done = schedule.last_epoch
    batches = DataLoader(Scenes(bank, args.seed), args.batch, num_workers=args.workers,
                         sampler=range(done * args.batch, args.steps * args.batch), pin_memory=gpu)
    began, total = time.monotonic(), torch.zeros(3, device=device)
    for step, batch in enumerate(batches, done + 1):
        torch.manual_seed(args.seed << 32 | step)
        sound, setup, targets = (column.to(device, non_blocking=True) for column in batch)
        inputs = features(recorded(sound, setup), 10 ** (uniform(sound, -6, 5) / 20))
        with torch.autocast(device, torch.bfloat16, enabled=gpu):
            outputs = network(inputs)
        loss = losses(outputs.float(), targets.float())
        optimiser.zero_grad()
        loss.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.2)
        optimiser.step()
        schedule.step()
        total += loss.detach()
        if step % args.report == 0:
            means = " ".join(f"{value / args.report:.4f}" for value in total.tolist())
            print(f"step {step}  {time.monotonic() - began:.0f} s  losses {means}", flush=True)
            total.zero_()
            torch.save([part.state_dict() for part in parts], checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
    return network.cpu().eval()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets bank.npz, network.pt and weights.bin")
    parser.add_argument("--steps", type=int, default=10000)
    parser.add_argument("--batch", type=int, default=2, help="scenes in a step")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1, help="processes that make scenes")
    parser.add_argument("--report", type=int, default=500, help="steps between checkpoints")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    if not (args.folder / "bank.npz").exists():
        write_bank(args.folder / "bank.npz")
    network = train(read_bank(args.folder / "bank.npz"), args)
    torch.save(network.state_dict(), args.folder / "network.pt")
    network.weights().tofile(args.folder / "weights.bin")


if __name__ == "__main__":
    main()
