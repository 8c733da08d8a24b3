import pytest

from singjax.metrics.sequences import NOTE_ERRORS, Tally, edits, note_errors, rates
from singjax.music.transcription import WrittenNote

TRUE = [(0, 1, 60), (1, 1, 62), (2, 1, 64), (3, 0.5, 65), (4, 1, 67)]


def test_edits_count_substitutions_deletions_and_insertions():
    assert edits("kitten", "sitting") == Tally(3, 6)
    assert edits([-1, (1, 2)], [-2, (1, 2)]) == Tally(1, 2)
    assert edits("a", "bcd") == Tally(3, 1)


def test_rates_pool_the_segments():
    assert rates([{"a": Tally(1, 1)}, {"a": Tally(0, 3)}]) == {"a": 0.25}


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        (TRUE, [0, 0, 0, 0, 0]),
        ([(s + 3, n, p) for s, n, p in TRUE], [0, 0, 0, 0, 0]),
        ([*TRUE[:2], (2, 1, 63), *TRUE[3:]], [1 / 5, 0, 0, 0, 0]),
        ([*TRUE[:2], *TRUE[3:]], [0, 1 / 5, 0, 0, 0]),
        ([*TRUE[:4], (3.5, 0.5, 70), TRUE[4]], [0, 0, 1 / 6, 0, 0]),
        ([TRUE[0], (1, 2, 62), *((s + 1, n, p) for s, n, p in TRUE[2:])], [0, 0, 0, 1 / 5, 0]),
        ([(2 * s, 2 * n, p) for s, n, p in TRUE], [0, 0, 0, 1 / 5, 0]),
        ([*TRUE[:3], (3, 1, 65), TRUE[4]], [0, 0, 0, 0, 1 / 5]),
        ([], [0, 1, 1, 1, 1]),
    ],
    ids="same later pitch missing extra shift double offset nothing".split(),
)
def test_each_mistake_moves_its_own_rate(estimate, expected):
    found = rates([note_errors(*([WrittenNote(*n) for n in side] for side in (TRUE, estimate)))])
    assert [found[name] for name in NOTE_ERRORS] == pytest.approx(expected)
