"""The three ways in which planning fails."""

from collections import Counter
from collections.abc import Iterable


class BadProblem(ValueError):
    """The problem contradicts itself, or a setting is out of range."""


class NoPlan(Exception):
    """No legal plan was found."""


class IllegalPlan(Exception):
    """A plan breaks a rule of its problem."""


def require_unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise BadProblem(f"{what} {name!r} is listed {count} times; give each its own name")


def require_choice(what: str, choice: str, choices: tuple[str, ...]) -> None:
    if choice not in choices:
        raise BadProblem(f"there is no {what} {choice!r}; choose from {', '.join(choices)}")
