"""Variable scales under constraints, from how f and the constraints respond to each variable."""

from collections.abc import Iterator

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import ROUNDING, Scales, moved_to
from hjlib._methods.adaptive.constants import FIRST_STEP, TINY_START
from hjlib._methods.constrained import constants, differences
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Sample
from hjlib._methods.protocol import Steps


def measure(evaluator: Evaluator, start: Sample) -> Steps[None]:
    """Rescale each variable that starts at or near zero, as that says nothing of its units.

    Its scale becomes the distance over which f or a constraint changes by its own value.
    """
    settings, least = evaluator.settings, evaluator.scales.least.copy()
    unknown = evaluator.free & (np.abs(start.x) < TINY_START)
    (low, high), values = constants.RESPONSE_RANGE, np.abs(start.values)
    for j in np.flatnonzero(unknown).tolist() if np.ndim(settings.delta) == 0 else ():
        response = yield from _response(evaluator, start, values, j, least[j])
        if start.x[j] == 0 and response.size and np.median(response) > high:
            least[j] = yield from _shrunk(evaluator, start, j, least[j], np.median(response))
        elif response.max(initial=0) < low and (response.size or start.x[j]):
            most = constants.SCALE_RANGE[1] if response.size else 1.0
            least[j] = yield from _grown(evaluator, start, values, j, least[j], most)
    evaluator.scales = evaluator.scales._replace(least=least)


def larger(evaluator: Evaluator, base: Sample) -> Steps[list[Scales]]:
    """List one set of larger scales for the variables that may need them, or none.

    Those are the ones that change next to nothing here, and those that `measure` shrank.
    """
    changes = (yield from differences.central(evaluator, base)).changes()
    totals, values = changes.sum(axis=1), np.abs(base.values)
    references = np.r_[min(totals[0], values[0]) or totals[0], np.maximum(totals, values)[1:]]
    unresponsive = (changes <= constants.UNRESPONSIVE * references[:, None]).all(axis=0)
    scales, scale, most = evaluator.scales, evaluator.scale(base.x), constants.SCALE_RANGE[1]
    given = evaluator.given_scale
    least = np.where(given > scale, given, scales.least)
    for j in np.flatnonzero(unresponsive & evaluator.free).tolist():
        grown = yield from _grown(evaluator, base, references, j, scale[j], most)
        least[j] = grown if grown > scale[j] else least[j]
    return [scales._replace(least=least)] if (least > scales.least).any() else []


def smaller(evaluator: Evaluator, x: Vector) -> Iterator[Scales]:
    """Yield ever smaller scales for the variables whose scale is large.

    That may be a matter of units. It may also come from a far start or an offset, and then the
    probes are too coarse at the answer.
    """
    scales = evaluator.scales
    while (large := evaluator.free & (scales.at(x) > constants.LARGE_SCALE)).any():
        least = np.minimum(scales.at(x) / constants.LARGE_SCALE, np.maximum(np.abs(x), 1))
        yield (scales := scales.rescaled(large, x, least))


def forget_far_start(evaluator: Evaluator, x: Vector) -> None:
    """Give each variable that has come from far away the scale of where it is now."""
    here = constants.FAR_START * np.maximum(np.abs(x), 1)
    far = (np.abs(evaluator.settings.x0) > here) & (evaluator.scales.at(x) > here)
    evaluator.scales = evaluator.scales.rescaled(far, x, here)


def _response(
    evaluator: Evaluator, base: Sample, references: Vector, j: int, scale: float
) -> Steps[Vector]:
    """Find the relative changes over one scale of variable j, of the functions that respond.

    If f has no reference value, its curved part is held against its linear part.
    """
    step, (below, above) = FIRST_STEP * scale, evaluator.room(base.x)
    up = above[j] >= min(step, below[j])
    steps = np.array([step] if references[0] else [step, step / 2]) * (1 if up else -1)
    probes = [(moved_to(base.x, j, base.x[j] + each), "check", j) for each in steps]
    far, *near = yield from evaluator.at_all(probes)
    response = np.abs(far.values - base.values) / np.where(references > 0, references, np.inf)
    if near:
        whole, half = far.f - base.f, near[0].f - base.f
        curved = np.abs(np.divide(2 * whole - 4 * half, 4 * half - whole))
        response[0] = curved if constants.RESPONSE_RANGE[0] < curved < 1 / ROUNDING else 0
    return response[response > 0] / FIRST_STEP


def _shrunk(evaluator: Evaluator, base: Sample, j: int, first: float, last: float) -> Steps[float]:
    """Shrink a scale until most functions change by no more than a few times their value.

    If that does not lessen the `last` response, the scale stays as it is.
    """
    scale = first
    while (scale := scale / constants.RESCALING_FACTOR) > constants.SCALE_RANGE[0]:
        response = yield from _response(evaluator, base, np.abs(base.values), j, scale)
        if not response.size or np.median(response) > last:
            break
        if (last := np.median(response)) <= np.sqrt(constants.RESCALING_FACTOR):
            return scale
    return first


def _grown(
    evaluator: Evaluator, base: Sample, references: Vector, j: int, first: float, most: float
) -> Steps[float]:
    """Grow a scale until some function responds. If none ever does, it stays as it is.

    But it is kept if it has reached the bounds' width, or the 1 that a start at zero gets.
    """
    scale, widest = first, evaluator.scales.most[j]
    while scale < min(most, widest):
        scale = min(constants.RESCALING_FACTOR * scale, most, widest)
        response = yield from _response(evaluator, base, references, j, scale)
        if response.max(initial=0) >= 1 / np.sqrt(constants.RESCALING_FACTOR):
            return scale
    return scale if scale in (widest, 1) else first
