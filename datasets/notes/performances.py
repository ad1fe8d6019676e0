"""Which scenes are made, and how often."""

import numpy as np

from bank import Bank
from music import Piece
from scene import SECONDS, Scene
from signals import RATE, Random, burst, chance, gain_of, log_uniform, pick
from singer import sing, speak
from struck import play_bass, play_drums, play_keyboard, play_plucked
from sustained import play_ensemble, play_lead, play_solo, play_tones

SHARES = {"keyboard": 0.23, "plucked": 0.1, "ensemble": 0.16, "solo": 0.06, "singer": 0.19,
          "choir": 0.01, "speech": 0.02, "band": 0.045, "tones": 0.125, "lead": 0.025,
          "drums": 0.03, "noise": 0.005}


def accompany(rng: Random, scene: Scene, bank: Bank, piece: Piece) -> None:
    play = pick(rng, (play_keyboard, play_plucked, play_plucked, play_ensemble))
    play(rng, scene, bank, piece, rng.uniform(-16, -3))


def perform(rng: Random, scene: Scene, bank: Bank, kind: str) -> None:
    quickest = 0.4 if kind in ("ensemble", "choir") else 0.3
    piece = Piece(rng, scene, log_uniform(rng, quickest, 1.1))
    if kind == "keyboard":
        play_keyboard(rng, scene, bank, piece, 0)
    elif kind == "plucked":
        play_plucked(rng, scene, bank, piece, 0)
    elif kind == "ensemble":
        play_ensemble(rng, scene, bank, piece, 0)
    elif kind == "speech":
        speak(rng, scene, 0)
    elif kind == "choir":
        for _ in range(rng.integers(2, 4)):
            sing(rng, scene, piece, rng.normal(0, 2))
    elif kind == "tones":
        scene.clean = chance(rng, 0.55)
        play_tones(rng, scene, piece, 0, chance(rng, 0.6))
    elif kind == "lead":
        scene.clean = chance(rng, 0.5)
        play_lead(rng, scene, piece, 0)
    elif kind in ("singer", "solo", "band"):
        if kind == "singer" or (kind == "band" and chance(rng, 0.6)):
            sing(rng, scene, piece, 0)
        else:
            play_solo(rng, scene, bank, piece, 0)
        if kind == "band" or chance(rng, 0.3 if kind == "solo" else 0.08):
            accompany(rng, scene, bank, piece)
        if kind == "band":
            play_bass(rng, scene, bank, piece, rng.uniform(-8, 2))
    if kind in ("band", "drums") or chance(rng, 0.05):
        play_drums(rng, scene, bank, piece, rng.uniform(-10, 4))


def make_scene(rng: Random, bank: Bank) -> Scene:
    scene = Scene(rng)
    perform(rng, scene, bank, rng.choice(list(SHARES), p=list(SHARES.values())))
    if not scene.clean and chance(rng, 0.2):  # a foot, a pedal, a page or breath on the microphone
        for _ in range(rng.integers(1, 6)):
            knock = burst(rng, log_uniform(rng, 0.005, 0.08), log_uniform(rng, 40, 1500), 1.2)
            scene.add(rng.uniform(0, SECONDS), gain_of(rng.uniform(-30, -6)) * knock)
    if chance(rng, 0.12):  # a crescendo or a diminuendo
        times = np.arange(len(scene.sound), dtype=np.float32) / RATE
        scene.sound *= gain_of(rng.uniform(-7, 7) * times)
    return scene
