"""A campaign's tables, and with them all the files of its folder."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence

from ....scenarios.formats.common.tables import to_csv
from ...results.folder import result_files
from ..execution.jobs import Files
from ..monte_carlo.samples import Samples
from ..reading import Campaign
from ..steps.answers import StudyResult
from .dataset import campaign_dataset
from .summary import StudyRow, summarise_campaign


def _campaign_csv(table: Sequence[Mapping[str, object]]) -> str:
    columns = list(max(table, key=len))
    return to_csv(columns, ([row.get(name) for name in columns] for row in table))


def _joined(results: Sequence[StudyResult], name: str) -> str:
    """The studies' tables of that name, one after the other. Their cells are already safe for a spreadsheet."""
    paths = {number: each.folder / name for number, each in enumerate(results, start=1) if each.folder and each.summary}
    columns = {"study": None}
    for path in paths.values():
        with path.open(encoding="utf-8", newline="") as file:
            columns |= dict.fromkeys(next(csv.reader(file)))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    for number, path in paths.items():
        with path.open(encoding="utf-8", newline="") as file:
            writer.writerows({"study": number, **row} for row in csv.DictReader(file))
    return text.getvalue()


def _samples_csv(by_study: Mapping[int, Samples]) -> str:
    first = next(iter(by_study.values()))
    names = list(dict.fromkeys(["period", "event", "verdict", "sent", *first]))

    def rows() -> Iterator[Sequence[object]]:
        for study, samples in by_study.items():
            columns = [samples[name] for name in names]
            cells = [(column.round(5) if column.dtype.kind == "f" else column).tolist() for column in columns]
            for sample, row in enumerate(zip(*cells, strict=True), start=1):
                yield (study, sample, *row)

    return to_csv(["study", "sample", *names], rows())


def campaign_files(campaign: Campaign, rows: Sequence[StudyRow], total_s: float) -> Files:
    results = [row.result for row in rows]
    table = [row.for_table() for row in rows]
    texts = {
        "campaign.csv": _campaign_csv(table),
        "schedule.csv": _joined(results, "schedule.csv"),
        "verdicts.csv": _joined(results, "verdicts.csv"),
    }
    samples = {row.study.number: row.result.samples for row in rows if row.result.samples}
    if samples:
        texts["samples.csv"] = _samples_csv(samples)
    summary = summarise_campaign(campaign, rows, total_s)
    return result_files(campaign_dataset(campaign, table, results, summary), texts)
