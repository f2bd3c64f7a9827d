"""Which period of a case each row of a schedule belongs to.

Where a file can be read in two ways, the one that covers the horizon or clearly follows the load is taken. If that
does not settle it, the file is refused. A shift is what a reading adds to the periods at face value.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from ...case import Case
from ...errors import InputError
from ...schema.time_zones import instant, zone_named
from .balance import HorizonFit
from .timestamps import Stamp, in_zone, is_midnight, read_times, zone_that_fits

#: Headings that say what a time marks.
MARKED_COLUMNS = {
    **dict.fromkeys(("hour_ending", "interval_ending", "interval_end", "period_ending", "period_end"), "end"),
    **dict.fromkeys(("hour_beginning", "interval_beginning", "interval_start", "period_start"), "start"),
}
#: Numbers under these headings are hours of the clock.
_CLOCK_COLUMNS = ("hour_ending", "hour_beginning")
_DAY, _WIDEST_OFFSET = timedelta(days=1), timedelta(hours=14)
#: With fewer periods, some other hours can follow the load by chance.
_PERIODS_TO_DOUBT = 4
_START_OR_END = "it is unclear whether a time starts or ends its period"
_SET_STAMPS = "Add --set schedule_stamps=end, or =start."
_SET_ZONE = "Give the zone of the case's start, as in --set time_zone=Europe/London or --set time_zone=UTC."


@dataclass(frozen=True)
class Placement:
    """`stamps` are in the file's order, under the heading `column`. `total_mw` gives the supply at one of them."""

    case: Case
    stamps: Sequence[Stamp]
    column: str
    total_mw: Callable[[int], float]
    notes: list[str]
    #: Whether its times were made from hours of the day that could as well be ends as starts.
    is_open: bool = False

    @property
    def _step(self) -> timedelta:
        return timedelta(minutes=self.case.settings.period_minutes)

    @property
    def _marks(self) -> str | None:
        """What a time marks, if the case or the heading says so."""
        return self.case.settings.schedule_stamps or MARKED_COLUMNS.get(self.column)

    def _refusal(self, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, where=self.stamps[0].where, field=self.column)

    def periods(self) -> list[int]:
        """For each stamp: its period, which may lie outside the horizon."""
        if MARKED_COLUMNS.get(self.column, self._marks) != self._marks:
            problem = f"its heading contradicts schedule_stamps={self._marks}"
            raise self._refusal(problem, "Change the setting, or name the column `time` or `hour`.")
        if all(re.fullmatch(r"\d{1,6}(?:[.,]0*)?", stamp.text) for stamp in self.stamps):
            periods = self._of_numbers([int(re.split("[.,]", stamp.text)[0]) for stamp in self.stamps])
        else:
            periods = self._of_times()
        self.note_rows(periods)
        return periods

    def note_rows(self, periods: Sequence[int]) -> None:
        texts = {period: stamp.shown for period, stamp in zip(periods, self.stamps, strict=True)}
        last = self.case.periods
        if 1 not in texts or last not in texts:
            return
        note = f"Period 1 is the schedule's {texts[1]}"
        if last > 1:
            note += f", and period {last} its {texts[last]}"
        if skipped := sum(not 1 <= period <= last for period in texts):
            note += f". Outside the horizon, and not judged: {skipped} more"
        self.notes.append(f"{note}.")

    def shift_from(self, origin: datetime, field: str) -> int:
        """For numbers whose 1 begins at a local time."""
        if self.case.settings.start is None:
            raise InputError("the case has no dates", "Add `start` to case.toml.", where="settings", field=field)
        shift, rest = divmod(self.case.settings.since_start(origin), self._step)
        if rest:
            raise InputError(f"no period of the case begins at {origin}", "Correct it.", where="settings", field=field)
        return shift

    def _counted_hours(self, numbers: list[int]) -> list[int]:
        """Hours of the day carry on past midnight."""
        midnights = ((23, 0), (24, 1))
        if not all(after == before + 1 or (before, after) in midnights for before, after in pairwise(numbers)):
            return numbers
        return [numbers[0] + i for i in range(len(numbers))]

    @property
    def _by_clock(self) -> bool:
        return self.column in _CLOCK_COLUMNS and self.case.settings.start is not None

    def _bases(self, written: list[int], numbers: list[int], hours: bool) -> list[int]:
        """The readings that the file allows: 1 if it counts from 0, and 0 if from 1, with a 0 for the state before."""
        lowest, stated = min(written), self.case.settings.schedule_start
        # schedule_start is when a number 1 begins, unless it is the midnight from which hours of the clock count.
        if lowest == 1 and stated is not None and not (self._by_clock and is_midnight(stated) and 24 not in written):
            return [0]
        unclear = hours and lowest > 0 and 24 not in written
        if self._by_clock or (self._marks is not None and (lowest == 0 or (unclear and lowest > 1))):
            return [1] if self._marks == "start" else [0]
        if lowest == 0:
            return [1, 0] if max(numbers) == self.case.periods else [1]
        return [0, 1] if unclear and self._marks != "end" else [0]

    def _origins(self, hours: bool) -> dict[int, datetime]:
        """By shift: the times from which the numbers may count."""
        settings = self.case.settings
        if settings.schedule_start is not None:
            return {self.shift_from(settings.schedule_start, "schedule_start"): settings.schedule_start}
        times = [time for time in (settings.start, settings.original_start) if time is not None]
        if self._by_clock:
            midnights = [time.replace(hour=0, minute=0) for time in times]
            return {self.shift_from(midnight, "start"): midnight for midnight in midnights}
        if hours and settings.period_minutes == 60:
            times += [time.replace(hour=0) for time in times]
        return {self.shift_from(time, "original_start"): time for time in times}

    def _require_clock_hours(self, midnight: datetime, covers: bool) -> None:
        settings = self.case.settings
        assert settings.start is not None
        if not covers:
            problem = f"its hours count from midnight, so some are missing from the {self.case.periods} that begin at"
            remedy = "Add them, change --start and --periods, or set schedule_start to when its first number begins."
            raise self._refusal(f"{problem} {settings.start}", remedy)
        if settings.since_start(midnight) != midnight - settings.start:
            problem = f"the clock changes between {midnight} and the horizon, so its hours could be one off"
            remedy = (
                f"Give dates and times. If it counts the hours that pass, set schedule_start={midnight.isoformat()}."
            )
            raise self._refusal(problem, remedy)

    def _of_numbers(self, written: list[int]) -> list[int]:
        settings, hours = self.case.settings, self.column.startswith("hour")
        numbers = self._counted_hours(written) if hours else written
        if hours and settings.period_minutes != 60 and (self._by_clock or len(set(numbers)) != self.case.periods):
            problem = f"its rows count hours, but the case's periods last {settings.period_minutes:g} minutes"
            raise self._refusal(problem, "Number the periods in a column `period`, or give times.")
        fit, bases = HorizonFit(self.case, numbers, self.total_mw), self._bases(written, numbers, hours)
        origins, stated = self._origins(hours), settings.schedule_start is not None
        if not stated and not self._by_clock and fit.is_exact(bases[0]):
            origins = {}
        shifts = [origin + base for origin in origins or [0] for base in bases]
        if (shift := fit.settle(shifts)) is None:
            times = [time for origin, time in origins.items() if any(fit.covers(origin + base) for base in bases)]
            if len(times) < 2:
                raise self._refusal("its numbers could mark the start or the end of each period", _SET_STAMPS)
            remedy = f"Say when its first number begins, as in --set schedule_start={times[-1].isoformat()}."
            raise self._refusal(f"its numbers could count from {' or from '.join(map(str, times))}", remedy)
        if self._by_clock and not stated:
            self._require_clock_hours(origins[shift - bases[0]], fit.covers(shift))
        if origins and not stated:
            day = max(_DAY // self._step, 1)
            better = self._better(fit, shift, range(shift - day, -max(numbers), -day))
            if better is not None:
                origin = settings.start_of(1 + better - bases[0])
                problem = f"its supply follows the load far better if its numbers count from {origin}"
                raise self._refusal(problem, "Say when its first number begins, with --set schedule_start=DATE.")
        if min(written) == 0 and shift - 1 in (origins or [0]):
            self.notes.append("The schedule counts its periods from 0.")
        return [number + shift for number in numbers]

    def _better(self, fit: HorizonFit, shift: int, others: Iterable[int]) -> int | None:
        """A shift that the file does not suggest, but that clearly follows the load better."""
        if self.case.periods < _PERIODS_TO_DOUBT:
            return None
        return next((other for other in others if fit.beats(other, shift)), None)

    def _instants(self, times: list[datetime]) -> tuple[list[datetime], datetime | None]:
        """Those of the times, and that of the case's start."""
        settings, step = self.case.settings, self._step
        zone, start = zone_named(settings.time_zone or ""), settings.start
        if times[0].tzinfo is not None:
            if start is not None and zone is None:
                zone = min(times, key=lambda time: abs(time.replace(tzinfo=None) - start)).tzinfo
            if settings.time_zone is not None:
                self.notes.append(f"The schedule's times are converted by their offsets to {settings.time_zone}.")
            elif start is not None:
                self.notes.append("The case has no time_zone, so the schedule's offsets are taken for local ones.")
            return times, instant(start, zone) if start and zone else None
        if zone is None and start is not None and settings.schedule_time_zone is not None:
            raise InputError("it needs the case's time_zone", _SET_ZONE, where="settings", field="schedule_time_zone")
        name = settings.schedule_time_zone or settings.time_zone
        own_zone = zone_named(name or "") or zone_that_fits(times, step)
        if (found := in_zone(times, own_zone, step)) is None:
            problem = f"its times do not follow the clock changes of the time zone {name}"
            raise self._refusal(problem, "Name its own zone, as in --set schedule_time_zone=UTC+01:00.")
        self.notes.append(f"The schedule's times have no offset, and are read as {name or 'local'} time.")
        for (a, b), (earlier, later) in zip(pairwise(times), pairwise(found), strict=True):
            if later - earlier != b - a:
                self.notes.append(f"The clock's jump at {b} is read as a change of daylight saving.")
        return found, None if start is None else instant(start, zone or own_zone)

    def _spans_both_midnights(self, first: datetime, last: datetime, periods: list[int]) -> bool:
        """From the midnight that begins the horizon to the one that ends it, so one row is too many."""
        spans = (min(periods), max(periods)) == (1, self.case.periods + 1) and self._step < _DAY
        # PyPSA's snapshots are starts.
        return spans and is_midnight(first) and is_midnight(last) and self.column != "snapshot"

    def _shifts_for_ends(
        self, times: list[datetime], ends_day: list[bool], periods: list[int], fit: HorizonFit
    ) -> list[int]:
        """The readings that the file allows: 0 if a time starts its period, and −1 if it ends it."""
        settings, step = self.case.settings, self._step
        if self._marks is not None:
            return [-1 if self._marks == "end" else 0]
        if self.is_open:
            return [0, -1]
        if any(ends_day):
            both = any(is_midnight(time) and not ends for time, ends in zip(times, ends_day, strict=True))
            return [0, -1] if both else [-1]
        first, last = settings.start_of(min(periods)), settings.start_of(max(periods))
        assert first is not None and last is not None
        if self._spans_both_midnights(first, last, periods):
            return [0, -1]
        # A mere doubt must not let a file that lacks a row pass as one of ends.
        in_doubt = [0, -1] if fit.covers(0) and self.column != "snapshot" else [0]
        ends_local_days = step < _DAY and is_midnight(first - step) and is_midnight(last)
        if is_midnight(min(times)):
            return in_doubt if ends_local_days else [0]
        if ends_local_days:
            return [0, -1] if min(periods) == 1 else [-1]
        if step < _DAY and is_midnight(min(times) - step) and is_midnight(max(times)):
            return [0, -1]
        if fit.is_exact(-1) and self.case.periods > 1:
            return [-1]
        begins_late = is_midnight(first - step) or first - step == settings.original_start
        return in_doubt if begins_late and first not in (settings.start, settings.original_start) else [0]

    def _offsets_look_local(self, times: list[datetime]) -> bool:
        """UTC is written anywhere. Another offset is the writer's own if it changes, or begins a day or the horizon."""
        offsets, first = {time.utcoffset() for time in times}, min(times).replace(tzinfo=None)
        begins = any(is_midnight(time) or time == self.case.settings.start for time in (first, first - self._step))
        return len(offsets) > 1 or (offsets != {timedelta()} and begins)

    def _shift_of_times(self, times: list[datetime], ends_day: list[bool], periods: list[int], no_zone: bool) -> int:
        fit, reach = HorizonFit(self.case, periods, self.total_mw), max(_WIDEST_OFFSET // self._step, 1)
        shift = fit.settle(self._shifts_for_ends(times, ends_day, periods, fit))
        others = range(-reach, reach + 1)
        covers = shift is not None and fit.covers(shift)
        if no_zone and not (covers and (self._offsets_look_local(times) or fit.settle(others) == shift)):
            problem = f"its times, such as {self.stamps[0].text}, have an offset, but the case has no time zone"
            raise self._refusal(problem, f"{_SET_ZONE} The schedule must then cover the horizon.")
        if shift is None:
            raise self._refusal(_START_OR_END, _SET_STAMPS)
        if self._marks is None and not covers and fit.covers(-1 - shift):
            marks = "start" if shift else "end"
            problem = f"it covers the horizon only if each time is the {marks} of its period"
            raise self._refusal(problem, f"If so, add --set schedule_stamps={marks}. If not, add the missing row.")
        better = self._better(fit, shift, others) if self.case.settings.schedule_stamps is None else None
        if better is not None:
            moved = f"{abs(better - shift) * self.case.period_h:g} h {'later' if better > shift else 'earlier'}"
            marks, other = ("end", "start") if shift else ("start", "end")
            remedy = (
                "If its time zone differs, set time_zone and schedule_time_zone. "
                f"If it is right as it stands, add --set schedule_stamps={marks}."
            )
            if self._marks is None:
                remedy = f"If a time {other}s its period, add --set schedule_stamps={other}. {remedy}"
            raise self._refusal(f"its supply follows the load far better if every row is {moved}", remedy)
        unconfirmed = self._marks is None and shift == 0 and fit.covers(-1) and not fit.beats(0, -1)
        if unconfirmed and self._step < _DAY and is_midnight(max(times)):
            self.notes.append(
                "The schedule's last time is midnight, as if its times ended their periods. "
                "If they do, set schedule_stamps=end."
            )
        return shift

    def _shift_without_dates(self, times: list[datetime], periods: list[int]) -> int:
        """−1 if the earliest time is a midnight that ends the day before, and the other rows fill the horizon."""
        fit, shift = HorizonFit(self.case, periods, self.total_mw), 0
        if self._marks is None and self._spans_both_midnights(min(times), max(times), periods):
            if (shift := fit.settle([0, -1])) is None:
                raise self._refusal(_START_OR_END, _SET_STAMPS)
        elif self._marks == "end" and self._step < _DAY and is_midnight(min(times)) and fit.covers(-1):
            shift = -1
        begins = "after the schedule's row that ends at midnight" if shift else "with the schedule's earliest time"
        self.notes.append(f"The case has no dates, so it begins {begins}.")
        return shift

    def _of_times(self) -> list[int]:
        settings, step = self.case.settings, self._step
        own_zone = zone_named(settings.schedule_time_zone or settings.time_zone or "")
        times, ends_day = read_times(self.stamps, settings.start, step, own_zone)
        instants, start = self._instants(times)
        unknown_zone = times[0].tzinfo is not None and settings.time_zone is None and start is not None
        start = start or min(instants)
        for time, stamp in zip(instants, self.stamps, strict=True):
            if (time - start) % step:
                problem = f"no period of {settings.period_minutes:g} minutes begins at {stamp.shown}"
                if unknown_zone:
                    raise InputError(f"{problem}, if that is local time", _SET_ZONE, where=stamp.where)
                raise InputError(problem, "Give the case the schedule's period_minutes.", where=stamp.where)
        periods = [(time - start) // step + 1 for time in instants]
        if settings.start is None:
            shift = self._shift_without_dates(times, periods)
        else:
            shift = self._shift_of_times(times, ends_day, periods, unknown_zone)
            self.notes.append(f"Each time in the schedule is read as the {'end' if shift else 'start'} of its period.")
        return [period + shift for period in periods]
