"""The feature kernels against plain NumPy, on real epochs."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import real_epochs, timed
from featurelab.features import MILBP, LTetrolet
from tests import plain

PLAIN_EPOCHS = 200


def compare(transformer, reference, epochs):
    transformer().transform(epochs[:2])
    slow, expected = timed(lambda: [reference(epoch) for epoch in epochs[:PLAIN_EPOCHS]], 3)
    one, values = timed(lambda: transformer(n_jobs=1).transform(epochs), 7)
    two, _ = timed(lambda: transformer(n_jobs=2).transform(epochs), 7)
    np.testing.assert_allclose(values[:PLAIN_EPOCHS], expected, rtol=1e-9, atol=1e-12)
    slow, fast = 1e3 * slow / PLAIN_EPOCHS, 1e3 * one / len(epochs)
    print(
        f"{transformer.__name__}: {fast:.3f} ms an epoch against {slow:.2f} ms, "
        f"{slow / fast:.1f} times as fast, equal values; two cores give {one / two:.2f} times one"
    )


if __name__ == "__main__":
    epochs = real_epochs("nights", "excerpts")[0]
    with threadpool_limits(1):
        compare(LTetrolet, plain.tetrolet, epochs)
        compare(MILBP, lambda epoch: plain.milbp(plain.spectrogram_image(epoch)), epochs)
