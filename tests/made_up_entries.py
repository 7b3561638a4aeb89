"""Entries with chosen scores, mixed from the stored drops of random and oracle."""

import numpy as np

from lofi_gym import Entry
from lofi_gym.suite.reference import load_references
from lofi_gym.suite.tasks import VERSION


def made_up(name, scores, split="test", description="", **fields):
    """`scores` has by task a score from 0 to 100, a list of them for seeds, or an error's text."""
    about = {"suite_version": VERSION, "split": split, "name": name, "description": description}
    about |= {"command": "made up", "versions": {"lofi-gym": "0"}}
    rows = []
    for task, score in scores.items():
        row = {"task": task, "scheduler": "made-up", "error": None, "kind": "rule", "rules": ""}
        row |= {"knows": "estimates", "uncounted": None, "training_steps": None, "is_oracle": False}
        row |= {"seconds": 1e-3, "evaluations": 4, "most_evaluations": 4}
        row |= {"trained_on": [], "notes": []}
        if isinstance(score, str):
            row["error"] = score
        else:
            row["runs"] = [_run(load_references(split)[task], s / 100) for s in np.ravel(score)]
        rows.append(row | fields)
    return Entry(about, rows)


def _run(reference, share):
    drops = ((1 - share) * reference.random + share * reference.oracle).tolist()
    return {"drops": drops} | ({"weights": [1] * len(drops)} if "upt" in reference.metric else {})
