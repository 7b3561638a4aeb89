"""The parts of a page that a tool writes, between `<!-- NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Mapping, Sequence


def filled(page: str, blocks: Mapping[str, str]) -> str:
    for name, content in blocks.items():
        found = re.search(rf"^<!-- {name} -->\n(.*?)^<!-- end -->$", page, re.M | re.S)
        if not found:
            raise ValueError(f"the page has no block <!-- {name} -->")
        page = f"{page[: found.start(1)]}{content}\n{page[found.end(1) :]}"
    return page


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], alignments: str) -> str:
    """`alignments` has an `l` or an `r` for each column."""
    rule = "".join("|--:" if side == "r" else "|---" for side in alignments) + "|"
    head, *body = (f"| {' | '.join(cells)} |" for cells in (headers, *rows))
    return "\n".join([head, rule, *body])
