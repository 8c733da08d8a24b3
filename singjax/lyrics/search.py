"""Beam search through Whisper's decoder, for several windows at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from singjax.pretrained.whisper_steps import Steps

LOOP = 3
"""Repeats."""


@dataclass(frozen=True)
class Hypothesis:
    tokens: tuple[int, ...] = ()
    looks: tuple[np.ndarray, ...] = field(default=(), repr=False)
    """Where the decoder looked for each token, and for the end if that has come."""
    score: float = 0.0
    is_whole: bool = True
    """False if the limit ended it, and not the model."""

    @property
    def mean(self) -> float:
        return self.score / (len(self.tokens) + 1)


def beam_search(
    steps: Steps,
    prompt: Sequence[int],
    limits: Sequence[int],
    beams: int,
    barred: np.ndarray,
    end: int,
) -> list[Hypothesis]:
    """The best for each window, of at most its `limits` tokens. `barred` are never chosen."""
    tokens, parents = (np.zeros((len(limits), beams), np.int32) for _ in range(2))
    for token in prompt[:-1]:
        steps.advance(tokens + token, parents)
    tokens += prompt[-1]
    alive, ended = [[Hypothesis()] for _ in limits], [list[Hypothesis]() for _ in limits]
    while any(alive):
        logits, looks = steps.advance(tokens, parents)
        logits[..., barred] = -np.inf
        for window, limit in enumerate(limits):
            old, new = alive[window], list[Hypothesis]()
            for score, parent, token in _candidates(old, logits[window], beams):
                before = old[parent]
                seen = (*before.looks, looks[window, parent])
                if token == end or len(before.tokens) == limit:
                    last = Hypothesis(before.tokens, seen, score, is_whole=token == end)
                    ended[window] += [last] * bool(before.tokens)
                else:
                    tokens[window, len(new)], parents[window, len(new)] = token, parent
                    new.append(Hypothesis((*before.tokens, token), seen, score))
                if len(new) == beams:
                    break
            best = max((hypothesis.mean for hypothesis in ended[window]), default=-np.inf)
            alive[window] = new if new and new[0].mean > best else []
    return [max(found, key=lambda h: h.mean, default=Hypothesis()) for found in ended]


def before_loop(tokens: tuple[int, ...]) -> tuple[int, ...]:
    """A phrase that repeats to the end is kept once. If there is nothing else, it was invented."""
    for period in range(1, len(tokens) // LOOP + 1):
        start = len(tokens) - period
        while start and tokens[start - 1] == tokens[start - 1 + period]:
            start -= 1
        if len(tokens) - start >= LOOP * period:
            return tokens[: start + period] if start > period else ()
    return tokens


def _candidates(
    hypotheses: list[Hypothesis], logits: np.ndarray, beams: int
) -> list[tuple[float, int, int]]:
    """Each as its score, its parent and its token, the best first."""
    candidates = []
    for parent, (hypothesis, row) in enumerate(zip(hypotheses, logits, strict=False)):
        likely = np.flatnonzero(row > row.max() - 15)
        scores = row[likely] - np.logaddexp.reduce(row[likely])
        best = np.argsort(-scores)[: beams + 1]
        candidates += [(hypothesis.score + float(scores[i]), parent, int(likely[i])) for i in best]
    return sorted(candidates, reverse=True)
