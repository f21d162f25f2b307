"""Passing warnings on to the caller."""

import inspect
import warnings


class SolveWarning(UserWarning):
    """The solve is valid, but its answer may mislead. The text gives the cause and the cure."""


def warn(text: str, category: type[Warning]) -> None:
    """Names the line that called this package, however deep the call is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and _is_ours(frame.f_globals.get("__package__")):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


def _is_ours(package: str | None) -> bool:
    return (package or "").partition(".")[0] == __package__
