"""The feature kernels against plain NumPy, on real epochs."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import real_epochs, timed
from featurelab.features import MILBP, LTetrolet
from tests import plain

PLAIN_EPOCHS, ROUNDS = 100, 11


def compare(transformer, reference, epochs):
    transformer().transform(epochs[:2])
    rounds = []
    for _ in range(ROUNDS):  # Taking turns keeps the machine's moods out of the ratios.
        slow, expected = timed(lambda: [reference(epoch) for epoch in epochs[:PLAIN_EPOCHS]])
        one, values = timed(lambda: transformer(n_jobs=1).transform(epochs))
        two, _ = timed(lambda: transformer(n_jobs=2).transform(epochs))
        slow, fast = 1e3 * slow / PLAIN_EPOCHS, 1e3 * one / len(epochs)
        rounds.append([slow, fast, slow / fast, one / two])
    np.testing.assert_allclose(values[:PLAIN_EPOCHS], expected, rtol=1e-9, atol=1e-12)
    slow, fast, speedup, scaling = np.median(rounds, axis=0)
    print(
        f"{transformer.__name__}: {fast:.3f} ms an epoch against {slow:.2f} ms, "
        f"{speedup:.1f} times as fast, equal values; two cores give {scaling:.2f} times one"
    )


if __name__ == "__main__":
    epochs = real_epochs("nights", "excerpts")[0]
    with threadpool_limits(1):
        compare(LTetrolet, plain.tetrolet, epochs)
        compare(MILBP, lambda epoch: plain.milbp(plain.spectrogram_image(epoch)), epochs)
