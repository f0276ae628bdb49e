"""What the commands note on standard error, as warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from . import _native
from ._wording import in_keywords

_PACKAGE = os.path.dirname(__file__) + os.sep


class ArbWarning(UserWarning):
    """Something that is no error, but may not be what was meant."""

    __module__ = "arbdb"


def warn(notes: Iterable[str]) -> None:
    """Warns of each note, at the line that called into the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        level += 1
        frame = frame.f_back
    for note in notes:
        warnings.warn(in_keywords(note), ArbWarning, stacklevel=level)


class Noting:
    """Passes on the notes of the work within: as warnings, or with the exception that ends it."""

    def __init__(self, options: _native.Options) -> None:
        self._options = options

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        notes = self._options.take_notes()
        if error is None:
            warn(notes)
        else:
            for note in notes:
                error.add_note(in_keywords(note))
