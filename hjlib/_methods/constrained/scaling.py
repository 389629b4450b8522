"""Variable scales under constraints, from how f and the constraints respond to each variable."""

from collections.abc import Iterator

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import ROUNDING, Scales, finite, given_scales, moved_to
from hjlib._methods.adaptive.constants import FIRST_STEP, TINY_START
from hjlib._methods.constrained import constants, differences
from hjlib._methods.constrained.differences import Derivatives
from hjlib._methods.constrained.evaluator import Evaluator, Sample
from hjlib._methods.protocol import Steps


class Scaling:
    """The scales that a search works at, and the derivatives taken at those."""

    def __init__(self, evaluator: Evaluator, start: Sample, nearby: list[Sample]) -> None:
        self._evaluator = evaluator
        self._last: Derivatives | None = None
        self.scales = self._given = given_scales(evaluator.settings, start.f)
        # An f that is large beside its changes needs longer probes, to rise above its rounding.
        values = finite(np.array([sample.f for sample in (start, *nearby)]))
        change = np.abs(finite(np.array([sample.f - start.f for sample in nearby]))).max()
        step = finite(np.sqrt(constants.ROUNDING_OF_F * np.abs(values).max() / change))
        self.forward_step = float(np.clip(step, *constants.FORWARD_STEPS))

    def full(self, x: Vector) -> Vector:
        """Give each variable's scale, as `adaptive` takes it without constraints."""
        return np.where(self._evaluator.free, self.scales.at(x), 1)

    def at(self, x: Vector) -> Vector:
        """Give the scales for derivatives, which follow a variable some way towards zero."""
        least = np.where(self._evaluator.free, constants.LEAST_SCALE_SHARE * self.scales.least, 1)
        return np.minimum(self.full(x), np.maximum(np.abs(x), least))

    def forward(self, base: Sample, step: float | None = None) -> Steps[Derivatives]:
        """Take forward differences, by default with the step that suits f's rounding."""
        step = step or self.forward_step
        return differences.forward(self._evaluator, base, self.at(base.x), step)

    def central(self, base: Sample) -> Steps[Derivatives]:
        """Take central differences, unless the last ones were at this point and these scales."""
        last, scale = self._last, self.at(base.x)
        if not (last and last.at is base and (last.scale == scale).all()):
            last = self._last = yield from differences.central(self._evaluator, base, scale)
        return last

    def measure(self, start: Sample) -> Steps[None]:
        """Rescale each variable that starts at or near zero, as that says nothing of its units.

        Its scale becomes the distance over which f or a constraint changes by its own value.
        """
        settings, least = self._evaluator.settings, self.scales.least.copy()
        unknown = self._evaluator.free & (np.abs(start.x) < TINY_START)
        low, high = constants.RESPONSE_RANGE
        for j in np.flatnonzero(unknown).tolist() if np.ndim(settings.delta) == 0 else ():
            response = yield from self._response(start, np.abs(start.values), j, least[j])
            if start.x[j] == 0 and response.size and np.median(response) > high:
                least[j] = yield from self._shrunk(start, j, least[j], np.median(response))
            elif response.max(initial=0) < low and (response.size or start.x[j]):
                most = constants.SCALE_RANGE[1] if response.size else 1.0
                least[j] = yield from self._grown(start, np.abs(start.values), j, least[j], most)
        self.scales = self.scales._replace(least=least)

    def larger(self, derivatives: Derivatives) -> Steps[Scales | None]:
        """Find larger scales for the variables that may need them, if there are any.

        Those are the ones that change next to nothing here, and those that `measure` shrank.
        """
        base, changes = derivatives.at, derivatives.changes()
        totals, values = changes.sum(axis=1), np.abs(base.values)
        references = np.r_[min(totals[0], values[0]) or totals[0], np.maximum(totals, values)[1:]]
        unresponsive = (changes <= constants.UNRESPONSIVE * references[:, None]).all(axis=0)
        scale = self.full(base.x)
        least = np.where(self._given.least > scale, self._given.least, self.scales.least)
        for j in np.flatnonzero(unresponsive & self._evaluator.free).tolist():
            grown = yield from self._grown(base, references, j, scale[j], constants.SCALE_RANGE[1])
            least[j] = grown if grown > scale[j] else least[j]
        return self.scales._replace(least=least) if (least > self.scales.least).any() else None

    def smaller(self, x: Vector) -> Iterator[Scales]:
        """Yield ever smaller scales for the variables whose scale is large.

        That may be a matter of units. It may also come from a far start or an offset, and then the
        probes are too coarse at the answer.
        """
        scales = self.scales
        while (large := self._evaluator.free & (scales.at(x) > constants.LARGE_SCALE)).any():
            least = np.minimum(scales.at(x) / constants.LARGE_SCALE, np.maximum(np.abs(x), 1))
            yield (scales := scales.rescaled(large, x, least))

    def forget_far_start(self, x: Vector) -> None:
        """Give each variable that has come from far away the scale of where it is now."""
        here = constants.FAR_START * np.maximum(np.abs(x), 1)
        far = (np.abs(self._given.origin) > here) & (self.scales.at(x) > here)
        self.scales = self.scales.rescaled(far, x, here)

    def _response(self, base: Sample, references: Vector, j: int, scale: float) -> Steps[Vector]:
        """Find the relative changes over one scale of variable j, of the functions that respond.

        If f has no reference value, its curved part is held against its linear part.
        """
        step, (below, above) = FIRST_STEP * scale, self._evaluator.room(base.x)
        up = above[j] >= min(step, below[j])
        steps = np.array([step] if references[0] else [step, step / 2]) * (1 if up else -1)
        probes = [(moved_to(base.x, j, base.x[j] + each), "check", j) for each in steps]
        far, *near = yield from self._evaluator.at_all(probes)
        response = np.abs(far.values - base.values) / np.where(references > 0, references, np.inf)
        if near:
            whole, half = far.f - base.f, near[0].f - base.f
            curved = np.abs(np.divide(2 * whole - 4 * half, 4 * half - whole))
            response[0] = curved if constants.RESPONSE_RANGE[0] < curved < 1 / ROUNDING else 0
        return response[response > 0] / FIRST_STEP

    def _shrunk(self, base: Sample, j: int, scale: float, last: float) -> Steps[float]:
        """Shrink a scale until most functions change by no more than a few times their value.

        If that does not lessen the `last` response, the scale stays as it is.
        """
        while (scale := scale / constants.RESCALING_FACTOR) > constants.SCALE_RANGE[0]:
            response = yield from self._response(base, np.abs(base.values), j, scale)
            if not response.size or np.median(response) > last:
                break
            if (last := np.median(response)) <= np.sqrt(constants.RESCALING_FACTOR):
                return scale
        return float(self._given.least[j])

    def _grown(
        self, base: Sample, references: Vector, j: int, first: float, most: float
    ) -> Steps[float]:
        """Grow a scale until some function responds. If none ever does, it stays as it is.

        But it is kept if it has reached the bounds' width, or the 1 that a start at zero gets.
        """
        scale, widest = first, self.scales.most[j]
        while scale < min(most, widest):
            scale = min(constants.RESCALING_FACTOR * scale, most, widest)
            response = yield from self._response(base, references, j, scale)
            if response.max(initial=0) >= 1 / np.sqrt(constants.RESCALING_FACTOR):
                return scale
        return scale if scale in (widest, 1) else first
