"""Runs a campaign, from its file to its folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...scenarios.schema.record import parse
from ..options import Clock, Options, Progress
from ..results.folder import replace_files
from ..security.verdict import Status
from .dispatcher import Dispatcher
from .execution.executors import cluster_workers, local_workers
from .execution.store import JobStore
from .inputs import load_inputs
from .output.files import campaign_files
from .output.summary import StudyRow, overall
from .reading import Campaign, read_campaign
from .study import Study


@dataclass(frozen=True, repr=False)
class CampaignResult:
    """What `run_campaign` returns. `read_result` gives the dataset in its folder.

    Attributes:
        status: That of its worst study.
        message: How many studies have each status, or the message of the only one.
        rows: The rows of `campaign.csv`, each by column.
        computed: How many stored pieces of work this run made.
        reused: How many it found.

    Example:
        >>> from pathlib import Path
        >>> from ridethrough.validation import run_campaign
        >>> _ = Path("campaign.toml").write_text('''
        ... case = "ieee14"
        ... command = "schedule"
        ... network = "none"
        ... periods = 1
        ... reports = false
        ... ''')
        >>> result = run_campaign("campaign.toml", "out", workers=1)
        >>> result.status, result.rows[0]["study"], result.rows[0]["cost"] > 0
        ('solved', 1, True)
    """

    status: Status
    message: str
    rows: tuple[Mapping[str, Any], ...]
    computed: int
    reused: int

    def __repr__(self) -> str:
        return f"<CampaignResult {self.status}: {self.message}>"


def _checked_studies(campaign: Campaign) -> list[Study]:
    """Each swept value is tried once before anything runs. A combination that is bad only together fails alone."""
    studies = list(campaign.studies())
    tried: set[tuple[str, str]] = set()
    for study in studies:
        values = {(key, repr(value)) for key, value in study.swept.items()}
        if study.number == 1 or not values <= tried:
            load_inputs(study)
            tried |= values
    return studies


def run_campaign(
    file: str | Path,
    folder: str | Path,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    reuse: bool = True,
    progress: Progress | None = None,
) -> CampaignResult:
    """Run the studies of a campaign file that a folder does not hold yet, and write the campaign's files there.

    Args:
        file: The campaign file.
        folder: Where each study is stored as it finishes, so that a second run resumes the first.
        workers: The most jobs at once. By default there is one for each core, or for each thread of the cluster.
        cluster: The address of a Dask scheduler whose workers run the jobs.
        reuse: Whether stored studies count. Without it, everything runs again.
        progress: Called with a line of text at each step.

    Returns:
        The status of the whole, and a row for each study. A study that fails is `unverified`, and the others go on.

    Raises:
        InputError: The file is wrong, or no scheduler answers. Nothing has run then.

    Example:
        >>> from pathlib import Path
        >>> from ridethrough.validation import run_campaign
        >>> _ = Path("campaign.toml").write_text('''
        ... case = "ieee14"
        ... command = "schedule"
        ... network = "none"
        ... periods = 1
        ... reports = false
        ... sweep."units.G1.cost_per_mwh" = [10, 20]
        ... ''')
        >>> run_campaign("campaign.toml", "out", workers=1)
        <CampaignResult solved: Of 2 studies, 2 solved.>
    """
    parse(Options, {"workers": workers}, "options")
    clock = Clock(None, progress)
    folder = Path(folder)
    campaign = read_campaign(Path(file))
    studies = _checked_studies(campaign)
    store = JobStore(folder, reuse)
    starting = local_workers(workers) if cluster is None else cluster_workers(cluster, workers)
    with starting as pool, store.locked(clock.say):
        clock.say(f"studies to run or reuse: {len(studies)}")
        results = Dispatcher(studies, store, pool, clock.say).run()
        rows = [StudyRow(study, result, folder) for study, result in zip(studies, results, strict=True)]
        replace_files(folder, campaign_files(campaign, rows, clock.timings_s()["total"]))
    status, message = overall(results)
    return CampaignResult(status, message, tuple(row.for_table() for row in rows), len(store.added), len(store.reused))
