"""From samples of real times to a factor for the estimates, in a way that no outlier can spoil."""

from math import exp, log, sqrt

from covey.model.records import Pace

_WINDOW = 25
# A factor is left as it is until the samples put it this far off, as a logarithm.
_NOTICEABLE = 0.03
# A lone sample could be an outlier, so it counts for no more than this.
_MOST_ALONE = log(2)
# A median of n samples is seldom off by more than this many spreads over the root of n.
_CHANCE = 5.0
_MOST = log(10)


def revise(
    pace: Pace, assignment: str, sample: float | None, final: bool, scatter: float, least: int = 1
) -> bool:
    """Take in what one leg has shown, or forget it for `None`. True if the factor has changed.

    A later sample from the same leg replaces one that isn't `final`. With fewer than `least`
    samples, the factor stays 1. Samples are taken to spread by `scatter` at least.
    """
    replaced = pace.provisional.pop(assignment, None)
    if sample is not None and final:
        pace.samples.append(round(sample, 3))
        del pace.samples[:-_WINDOW]
    elif sample is not None:
        pace.provisional[assignment] = round(sample, 3)
    agrees = sample is None or abs(sample - log(pace.factor)) < _NOTICEABLE
    if agrees and replaced is None and pace.cautious == max(pace.factor, 1.0):
        return False
    return _conclude(pace, scatter, least)


def _conclude(pace: Pace, scatter: float, least: int) -> bool:
    samples = sorted((*pace.samples, *pace.provisional.values()))
    count = len(samples)
    if count < least:
        middle = spread = 0.0
    elif count == 1:
        middle, spread = _within(samples[0], _MOST_ALONE), 0.0
    else:
        # Of two in the middle, the one nearer to the estimate.
        middle = _within(min(samples[(count - 1) // 2], samples[count // 2], key=abs), _MOST)
        offsets = sorted(abs(sample - middle) for sample in samples)
        spread = min(offsets[count // 2], max(abs(middle), _MOST_ALONE / 2))
    # What chance could explain counts for nothing, and what is well beyond that counts in full.
    chance = max(_NOTICEABLE, _CHANCE * max(spread, scatter) / sqrt(count or 1))
    believed = middle * (1 - (chance / middle) ** 4) if abs(middle) > chance else 0.0
    changed = abs(believed - log(pace.factor)) >= (_NOTICEABLE / 2 if believed else 1e-9)
    if changed:
        pace.factor = round(exp(believed), 4)
    slow = middle + (spread if count > 2 else 0.0)
    pace.cautious = max(pace.factor, round(exp(slow), 4) if slow >= _NOTICEABLE else 1.0)
    pace.spread = round(spread, 3)
    return changed


def _within(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))
