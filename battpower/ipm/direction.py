"""A Newton direction towards targets for the products of slacks and their multipliers."""

from dataclasses import dataclass

import numpy as np

from battpower.ipm.history import Step
from battpower.ipm.point import Point, Space
from battpower.kkt.structure import Vector
from battpower.kkt.system import Accuracy, NewtonSystem

STATIONARITY_FACTOR = 100  # stationarity is asked to reach this multiple of `tol`
FORCING = 1e-2  # a solve may leave this share of the residual that the step is to remove


@dataclass(frozen=True)
class Survey:
    """How a direction moves the slacks s and their multipliers z."""

    primal_rate: float  # max(−ds / s): the first slack reaches zero at a step length of its inverse
    dual_rate: float
    z_ds: float  # Σ z ds
    s_dz: float
    ds_dz: float

    def lengths(self, fraction: float) -> tuple[float, float]:
        """The longest primal and dual steps that cover at most this fraction of the way to a bound."""
        return fraction / max(self.primal_rate, fraction), fraction / max(self.dual_rate, fraction)

    def products(self, now: float, primal: float, dual: float) -> float:
        return now + primal * self.z_ds + dual * self.s_dz + primal * dual * self.ds_dz


class Direction:
    def __init__(self, space: Space, system: NewtonSystem) -> None:
        self.space, self.system = space, system
        self.step, self.rhs = space.structure.vector(), space.structure.vector()
        self.target = space.structure.layout.zeros(len(space.program.bounded))

    def predict(self, point: Point) -> Survey:
        """The step that aims every product at zero. It only guides the next, so it is refined only if that was."""
        if self.system.refinements:
            self.aim(point, 0.0)
            return self.solve(point)
        self._aim(point, 0.0, 0.0, self.step)
        self.system.solve_roughly(self.step, self.step)
        return self._survey(point)

    def aim(self, point: Point, barrier: float, second_order: float = 0.0) -> None:
        """Targets `barrier`, less this share of the current step's ds dz."""
        self._aim(point, barrier, second_order, self.rhs)

    def solve(self, point: Point) -> Survey:
        self.system.solve(self.rhs, self.step, self._accuracy(point))
        return self._survey(point)

    def move(self, point: Point, primal: float, dual: float, out: Point, *, rows: float | None = None) -> None:
        """Evaluates the point that these step lengths lead to. The rows' multipliers may have a length of their own."""
        rows = dual if rows is None else rows
        space, step = self.space, self.step
        space.bounds.advance(
            point.slack, point.dual, step.periods, self.target, point.values.periods, (primal, dual, rows),
            out.values.periods, out.slack, out.dual, space.threads,
        )  # fmt: skip
        out.values.links[:] = point.values.links + rows * step.links
        out.evaluate()

    def taken(self, phase: str, primal: float, dual: float) -> Step:
        return Step(phase, primal, dual, self.system.shift, self.system.refinements)

    def _aim(self, point: Point, barrier: float, second_order: float, rhs: Vector) -> None:
        residual = point.derivatives.residual
        self.space.bounds.aim(
            point.slack, point.dual, self.step.periods, self.target, barrier, second_order, residual.periods,
            rhs.periods, self.space.threads,
        )  # fmt: skip
        np.negative(residual.links, out=rhs.links)

    def _survey(self, point: Point) -> Survey:
        space = self.space
        return Survey(*space.bounds.survey(point.slack, point.dual, self.step.periods, self.target, space.threads))

    def _accuracy(self, point: Point) -> Accuracy:
        tol = self.space.tol
        rows = max(point.infeasibility, tol)
        variables = point.dual_scale * max(point.stationarity, STATIONARITY_FACTOR * tol)
        return Accuracy(FORCING * min(rows, 1e-3), FORCING * min(variables, 1e-1), self.space.weight)
