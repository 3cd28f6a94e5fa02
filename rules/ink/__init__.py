"""The order of a press's jobs, and the color in each ink container for each of them."""

from rules.ink.check import check
from rules.ink.problem import Job, Plan, Problem, Slot
from rules.ink.solve import METHODS, solve

__all__ = ["METHODS", "Job", "Plan", "Problem", "Slot", "check", "solve"]
