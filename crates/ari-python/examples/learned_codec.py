"""A toy learned image codec: a transform fitted to data, rounding, and a Gaussian for each latent.

As in a hyperprior codec, each patch first sends its loudness, which sets its latents' deviations.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import aricoder as ari

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]

PIXELS = 64  # in a patch of 8 by 8
STEP = 4.0  # of the rounding: a larger one gives fewer bytes and a worse picture
LEVELS = 8  # of loudness
LIMIT = 1000  # of a latent


def draw_patches(random: np.random.Generator, count: int) -> Floats:
    """Smooth patches, some calm and some busy."""
    noise = random.normal(size=(count, 8, 8)) * np.exp(random.uniform(-1, 3, (count, 1, 1)))
    return noise.cumsum(axis=1).cumsum(axis=2).reshape(count, PIXELS)


def analyse(patches: Floats, basis: Floats) -> tuple[Integers, Integers]:
    """Returns the loudness of each patch, and its latents."""
    latents = (patches @ basis / STEP).round().clip(-LIMIT, LIMIT)
    loudness = (2 * np.log2(1 + np.abs(latents).mean(axis=1))).clip(0, LEVELS - 1)
    return loudness.astype(np.int32), latents.astype(np.int32)


@dataclass
class Codec:
    basis: Floats
    loudness_model: ari.Categorical
    deviations: Floats  # for each loudness and latent

    @classmethod
    def train(cls, patches: Floats) -> "Codec":
        basis = np.linalg.eigh(patches.T @ patches)[1].astype(np.float64)
        loudness, latents = analyse(patches, basis)
        deviations = np.array([latents[loudness == level].std(axis=0) for level in range(LEVELS)])
        return cls(basis, ari.Categorical(np.bincount(loudness)), deviations.clip(min=0.1))

    def latent_model(self, loudness: Integers) -> ari.Gaussian:
        return ari.Gaussian(-LIMIT, LIMIT, 0.0, self.deviations[loudness])

    def compress(self, patches: Floats) -> bytes:
        loudness, latents = analyse(patches, self.basis)
        encoder = ari.Encoder(checked=True)
        encoder.encode(loudness, self.loudness_model)
        encoder.encode(latents, self.latent_model(loudness))
        return encoder.finish()

    def decompress(self, code: bytes, count: int) -> Floats:
        decoder = ari.Decoder(code, checked=True)
        loudness = decoder.decode(self.loudness_model, count)
        latents = decoder.decode(self.latent_model(loudness), (count, PIXELS))
        decoder.finish()
        return STEP * latents.astype(np.float64) @ self.basis.T


if __name__ == "__main__":
    random = np.random.default_rng(0)
    codec = Codec.train(draw_patches(random, 5000))
    picture = draw_patches(random, 1000)
    code = codec.compress(picture)
    error = np.std(codec.decompress(code, len(picture)) - picture)
    print(f"{8 * len(code) / picture.size:.2f} bits a pixel")
    print(f"{error:.2f} is the error's deviation, and {picture.std():.2f} the picture's")
