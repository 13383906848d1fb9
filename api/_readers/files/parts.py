"""What a file holds: sweeps or sheets, each with a table or with channels."""

import contextlib
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltplast._extras import MissingExtraError
from voltplast._readers.files.contents import require_size
from voltplast._readers.names import MILLIVOLTS, unit_named
from voltplast._readers.options import option
from voltplast._readers.table import Column, Table, numbered
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import TooLargeError


@dataclass(frozen=True)
class Part:
    """A sweep, a sheet, or all of a file that has neither.

    Attributes:
        kind: "sweep", "sheet" or "". It is also the option that chooses among such parts.
        content: Gives a table, an array, `Channels`, or spike trains.
        has_numbers: False of a sheet that holds only notes.
        number: What chooses a sweep, if that is not its position.
    """

    content: Callable[[], Any]
    kind: str = ""
    name: str = ""
    has_numbers: Callable[[], bool] = lambda: True
    number: int | None = None


@dataclass(frozen=True)
class Channel:
    """A signal with a clock of its own, which is read only when it is chosen.

    Attributes:
        span: The times of the first and the last sample, in ms.
        read: Gives the times in ms, and the samples in `unit`.
        is_command: It was applied to the cell and not recorded, so it is never taken unasked.
    """

    name: str
    unit: str
    length: int
    span: tuple[float, float]
    read: Callable[[], tuple[Array, Array]]
    is_command: bool = False

    @property
    def is_voltage(self) -> bool:
        return unit_named(self.unit) in MILLIVOLTS

    def is_named(self, name: str) -> bool:
        return self.name.replace(" ", "") == name.replace(" ", "")


class Channels(list[Channel]):
    def voltage(self, source: str, column: str | None) -> Table:
        """The channel that `column` gives by name or by position among all channels, or else the only voltage."""
        if column is None:
            found = [each for each in self if each.is_voltage and not each.is_command]
        else:
            found = [each for each in self if each.is_named(column)] or by_position(self, column)
        if len(found) != 1 or not found[0].is_voltage:
            held = f"{source} holds the channels {numbered(f'{each.name} ({each.unit})' for each in self)}"
            if not any(each.is_voltage for each in self):
                raise ValueError(f"{held}, and so no signal in a unit of voltage")
            raise ValueError(f"{held}. Choose a voltage with {option('column')}, by name or by that number.")
        require_size(source, 8 * found[0].length)
        times, samples = found[0].read()
        if len(times) != len(samples):
            raise ValueError(f"{source}: {found[0].name} has {len(samples)} samples and {len(times)} times")
        columns = [Column("time (ms)", times), Column(f"v ({unit_named(found[0].unit)})", samples)]
        return Table(source, columns, np.arange(len(times)))


def evenly_timed(
    name: str, unit: str, length: int, start: float, interval: float, read: Callable[[], Array], skipped: int = 0
) -> Channel:
    """A vendor's channel, which begins `skipped` samples after `start`.

    Headers hold single precision, in which 0.2 ms becomes 0.19999999, and the clock would drift from the spikes'.
    """
    short = float(f"{interval:.4g}")
    step = short if abs(short - interval) < 2e-7 * interval else interval
    first = start + step * skipped
    span = (first, first + step * (length - 1))
    return Channel(name, unit, length, span, lambda: (first + step * np.arange(length), read()))


def as_written(number: Any) -> float:
    """Undoes single precision, in which 0.001 is 0.0010000000475. Any other number stays as it is."""
    if not abs(exact := float(number)) < 1e38:
        return exact
    short = float(str(np.float32(exact)))
    return short if float(np.float32(exact)) == exact and float(f"{short:.7g}") == short else exact


def by_position(items: Sequence[Any], position: str) -> list[Any]:
    return [item for i, item in enumerate(items) if str(i + 1) == position]


@contextlib.contextmanager
def failing_as(path: str, kind: str) -> Iterator[None]:
    """A damaged file can make a format's library raise anything, and a sound one makes it warn of its own affairs."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (TooLargeError, MissingExtraError):
        raise
    except Exception as error:
        cause = textwrap.shorten(str(error.args[-1] if len(error.args) > 1 else error), 300)
        raise ValueError(f"cannot read {path} {kind}: {type(error).__name__}: {cause}") from None
