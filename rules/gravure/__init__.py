"""The order of a gravure press's jobs, where nobody has measured what a change of colors costs."""

from rules.gravure.check import check
from rules.gravure.problem import Job, Measure, Plan, Problem, Step
from rules.gravure.solve import METHODS, solve

__all__ = ["METHODS", "Job", "Measure", "Plan", "Problem", "Step", "check", "solve"]
