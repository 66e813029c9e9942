import numpy as np
from scipy import stats

from pomdp_planner_ros import Rng, kernel


@kernel
def normals(rng, count):
    return np.array([rng.normal(0.0, 1.0) for _ in range(count)])


def test_the_stream_is_xoshiro256_plus():
    rng, mask = Rng(5), 2**64 - 1
    s = [int(word) for word in rng.state]
    for _ in range(20):
        assert rng.random() == (((s[0] + s[3]) & mask) >> 11) / 2**53
        shifted = (s[1] << 17) & mask
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = ((s[3] << 45) | (s[3] >> 19)) & mask


def test_seeds_repeat_and_streams_differ():
    assert Rng(1, 2).random() == Rng(1, 2).random()
    assert len({Rng(*key).random() for key in [(1,), (2,), (1, 0), (1, 1), (1, 0, 0)]}) == 5


def test_draws_follow_their_distributions():
    rng = Rng(0)
    assert (
        stats.kstest([rng.normal(2.0, 3.0) for _ in range(5000)], stats.norm(2, 3).cdf).pvalue
        > 0.01
    )
    draws = np.abs(normals(rng, 2_000_000))
    edges = np.array([0, 0.1, 0.22, 0.5, 1, 2, 3, 3.65, 4, np.inf])  # its top, sides and tail
    expected = 2 * len(draws) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 0.01
    cumulative = np.cumsum([0.0, 1.0, 0.0, 3.0])
    counts = np.bincount([rng.choose(cumulative) for _ in range(8000)])
    assert counts[0] == counts[2] == 0
    assert abs(counts[3] / 8000 - 0.75) < 0.02


def test_the_first_draws_after_reseeding_are_uniform():
    rng, reseed, draws = Rng(), kernel(Rng.reseed), []
    for seed in range(5000):
        reseed(rng, seed)
        draws.append([rng.random() for _ in range(3)])
    assert all(stats.kstest(column, "uniform").pvalue > 1e-3 for column in np.transpose(draws))
