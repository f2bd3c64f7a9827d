"""A paper's figures beside ours."""

from ...validation.papers.findings import Reproduction
from ..terminal import bullets, say, table


def show_reproduction(reproduction: Reproduction) -> None:
    say(reproduction.title, "bold")
    rows = [[finding.claim, finding.paper, finding.ours, finding.agreement] for finding in reproduction.findings]
    table(["Finding", "Paper", "Ours", "Difference"], rows, text_columns=4)
    bullets("Notes", reproduction.notes)
