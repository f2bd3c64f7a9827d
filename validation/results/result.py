"""What a study returns: its data, and the ways to write them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from .data import ResultData
from .junit import write_verdicts

if TYPE_CHECKING:
    import xarray

EXIT_CODES: dict[str, int] = {"secure": 0, "solved": 0, "insecure": 1, "infeasible": 3, "unverified": 4}


@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultData):
    """What `schedule`, `validate`, `secure` and `opf` return.

    Attributes:
        status: "secure", "solved", "insecure", "infeasible" or "unverified".
        message: One or two sentences on why.
        command, case, options: What was studied, and how.
        schedule: None where none was found; `closest_schedule` and `shortfalls` then show what was missing.
        cost: That of the schedule. `gap` and `lower_bound` say how far it may be from the least.
        security_cost: What it costs more than the cheapest schedule with no events, or than the one that it repairs.
        verdicts: One for each period, event and area. `tightest` has the least margin.
        rounds: The schedules that `secure` tried.
        breaches: The case's scheduling rules that the schedule breaks.
        changes: After a repair, what differs from the given schedule.
        survivable_loss_mw: By link and period, the largest sudden loss of its power that the schedule survives.
        assumptions: Everything that a default, a reader or the study decided.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> result = schedule(load_case("ieee39-hvdc", periods=1))
        >>> result.status, result.schedule.periods, result.verdicts
        ('solved', 1, [])
    """

    def to_dataset(self) -> "xarray.Dataset":
        """All of it as labelled arrays.

        Returns:
            The content of `result.nc`, which the plots take.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> from ridethrough.validation import schedule
            >>> schedule(load_case("ieee39-hvdc", periods=1)).to_dataset().p_mw.dims
            ('element', 'period')
        """
        from .dataset import build_dataset

        return build_dataset(self)

    def write(self, folder: str | Path) -> None:
        """Write the output files: all of them, or none.

        Args:
            folder: It is made if need be, and an earlier result in it is replaced.

        Example:
            >>> import os
            >>> from ridethrough.scenarios import load_case
            >>> from ridethrough.validation import schedule
            >>> schedule(load_case("ieee39-hvdc", periods=1), network="none").write("out")
            >>> sorted(os.listdir("out"))
            ['report.html', 'result.nc', 'schedule.csv', 'summary.json', 'verdicts.csv']
        """
        from .folder import write_result

        write_result(self, Path(folder))

    def write_junit(self, path: str | Path) -> None:
        """Write JUnit XML, with a test case for each period, event and area, and one for the status.

        Args:
            path: The file.

        Example:
            >>> from pathlib import Path
            >>> from ridethrough.scenarios import load_case
            >>> from ridethrough.validation import schedule
            >>> schedule(load_case("ieee39-hvdc", periods=1)).write_junit("junit.xml")
            >>> 'failures="0"' in Path("junit.xml").read_text()
            True
        """
        write_verdicts(self, Path(path))
