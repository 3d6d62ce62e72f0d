"""The report as strict JSON, for programs. docs/results.md lists its keys."""

import dataclasses
import json
from typing import Any

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.competition import standings
from psoframe.analysis.overall import own_microseconds, versions
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores
from psoframe.report.method import method
from psoframe.report.verdict import verdict
from psoframe.report.warnings import warnings
from psoframe.store.folder import MARK


def to_json(comparison: Comparison) -> str:
    """Return the text of report.json. A number that is missing or not finite is null."""
    labels, best = comparison.labels, comparison.winner
    data = {
        "about": MARK,
        "title": comparison.design.title,
        "metric": comparison.metric,
        "baseline": None if comparison.baseline is None else labels[comparison.baseline],
        "margin": comparison.margin,
        "verdict": " ".join(verdict(comparison)),
        "winner": None if best is None else labels[best],
        "ranking": [
            dataclasses.asdict(comparison.ranks[i])
            | {"own_microseconds": own_microseconds(comparison, i)}
            | {"method": comparison.design.optimizers[i].summary}
            | {"settings": comparison.design.optimizers[i].settings}
            | {"imported_from": comparison.design.optimizers[i].source}
            for i in comparison.order
        ],
        "scores": {one.competition.name: one.scores for one in standings(comparison)},
        "method": method(comparison),
        "tuned": comparison.design.tuned,
        "tuning": dataclasses.asdict(tuning) if (tuning := comparison.design.tuning) else None,
        "friedman": {"p": comparison.friedman_p},
        "pairs": [dataclasses.asdict(pair) for pair in comparison.pairs],
        "warnings": warnings(comparison),
        "blocks": [_block(labels, scores) for scores in comparison.scores],
        "versions": versions(comparison),
    }
    # The round trip replaces NaN and Infinity, which strict JSON does not have, with null.
    strict = json.loads(json.dumps(data), parse_constant=lambda _: None)
    return json.dumps(strict, indent=1) + "\n"


def _block(labels: list[str], scores: Scores) -> dict[str, Any]:
    block = scores.block

    def result(i: int) -> dict[str, Any]:
        median = scores.quartiles(i)[1]
        return {
            "optimizer": labels[i],
            "runs": len(scores.runs[i]),
            "median_error": median if median <= MAX_ERROR else None,
            "mean_aocc": float(scores.aoccs[i].mean()),
            "median_igd_plus": scores.median_igd_plus(i),
            "targets": [
                {"target": t} | dataclasses.asdict(scores.reach(i, t)) for t in block.targets
            ],
            "published": block.published.get(labels[i], {}),
        }

    results = [result(i) for i, runs in enumerate(scores.runs) if runs]
    return {
        "problem": block.problem,
        "dim": block.dim,
        "budget": block.budget,
        "results": results,
        "published": block.published,
    }
