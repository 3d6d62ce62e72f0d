"""Assembles the report's sections, in the order in which a reviewer would ask for them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

from matplotlib.figure import Figure

from psoframe.analysis.ablation import find_ablations
from psoframe.analysis.comparison import Comparison
from psoframe.analysis.competition import standings
from psoframe.analysis.overall import versions
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores
from psoframe.exchange.improvements import slug
from psoframe.report import (
    block_figures,
    figures,
    fronts,
    pair_tables,
    settings_tables,
    style,
    tables,
)
from psoframe.report.block_tables import block_tables
from psoframe.report.competition_tables import score_table, statistics_tables
from psoframe.report.document import Picture, Section, Table, Text
from psoframe.report.method import hypervolume_method, method
from psoframe.report.paper_table import paper_tables
from psoframe.report.verdict import verdict
from psoframe.report.warnings import warnings
from psoframe.report.wording import count, listing, titles

Items = Iterator[Section | Table | Picture | Text]

# These limits are judgements of what a reader can take in at once.
_PANELS_A_PAGE = 24  # so that the BBOB suite fills one picture
_PANELS_A_PDF = 8  # in two columns, to fit one column of a page
_MOST_UNFOLDED_BLOCKS = 8
_MOST_UNFOLDED_PAIRS = 15  # the pairs of six optimizers
_LONGEST_TRACEBACK = 4000  # characters, counted from its end

_GRIDS = {
    "convergence": block_figures.convergence_panels,
    "boxes": block_figures.box_panels,
    "spread": block_figures.spread_panels,
}
_TWIN_HEADINGS = {"plain": "As defined", "shifted": "Shifted"}
_BOXES = (
    "A box shows the quartiles and the median. Its whiskers reach the furthest run within 1.5 box "
    "lengths on the logarithmic axis, and circles mark the runs beyond them."
)


def outline(comparison: Comparison) -> Section:
    """Return the whole report. A section with nothing to show is left out."""
    parts = {
        "Convergence": _convergence,
        "Final errors": _final_errors,
        "Fronts": _fronts,
        "Competition score": _competitions,
        "Pairwise tests": _pairwise,
        "Across problems": _across_problems,
        "By dimension and group": _splits,
        "Evaluations to targets": _ecdf,
        "Spread of the points": _spread,
        "Effect of each setting": _ablations,
        "Each problem": _blocks,
        "Method": lambda comparison: iter([Text(method(comparison))]),
        "Optimizers and their settings": _settings,
        "Tuning": _tuning,
        "Time": _time,
        "Failures": _failures,
        "Rerun the experiment": _rerun,
    }
    with style.styled():
        opening = list(_opening(comparison))
        sections = [Section(title, list(part(comparison))) for title, part in parts.items()]
    return Section(comparison.design.title, [*opening, *(s for s in sections if s.items)])


def summary(comparison: Comparison) -> str:
    """Return the opening paragraph, which gives the size of the experiment."""
    design = comparison.design
    budgets = sorted({block.budget for block in design.blocks})
    budget = f"{budgets[0]:,}" + (f" to {budgets[-1]:,}" if len(budgets) > 1 else "")
    dims = [str(dim) for dim in sorted({block.dim for block in design.blocks})]
    return (
        f"{count(len(design.optimizers), 'optimizer')} on "
        f"{count(len({block.function for block in design.blocks}), 'problem')} in {listing(dims)} "
        f"dimensions, with {count(design.runs, 'run')} of {budget} evaluations. "
        "A block is one problem in one dimension. The sizes and shifts of a function count as "
        "one problem."
    )


def _opening(comparison: Comparison) -> Items:
    yield Text(summary(comparison))
    if comparison.design.tuning:
        yield Text(settings_tables.tuning_summary(comparison.design))
    yield Text("\n".join(verdict(comparison)), "verdict")
    if comparison.effects:
        yield _effects(comparison)
    if found := warnings(comparison):
        yield Text("\n".join(found), "warnings")
    yield tables.ranking(comparison)
    yield from map(Text, tables.hybrids(comparison))


def _effects(comparison: Comparison) -> Picture:
    role = "the leader" if comparison.baseline is None else "the baseline"
    caption = (
        f"Each optimizer against {role}, {comparison.labels[comparison.reference]}, on these "
        f"problems, with a 95% interval. The grey band is the margin, 0.5 ± {comparison.margin:g}: "
        "an interval inside it means equivalent, unless the difference is significant."
    )
    if (pairs := len(comparison.tested)) > 1:
        caption += (
            f" Significance is corrected for testing {pairs:,} pairs, so an interval that only "
            "just excludes 0.5 may not count as a difference."
        )
    return Picture(caption, _files("effects", partial(figures.effects, comparison)))


def _files(name: str, draw: Callable[[bool], Figure]) -> dict[str, bytes]:
    """Return a figure as SVG for the report, and drawn again as PDF for a paper."""
    return style.as_svg(draw(False), name) | style.as_pdf(draw(True), name)


def _pdfs(name: str, page: int, comparison: Comparison, blocks: list[Scores]) -> dict[str, bytes]:
    """Return the panels of one of the report's pictures as PDFs, which hold fewer panels each."""
    files, before = dict[str, bytes](), (page - 1) * _PANELS_A_PAGE // _PANELS_A_PDF
    for number, first in enumerate(range(0, len(blocks), _PANELS_A_PDF), start=before + 1):
        figure = _GRIDS[name](comparison, blocks[first : first + _PANELS_A_PDF], paper=True)
        files |= style.as_pdf(figure, f"{name}-{number}")
    return files


def _pages(comparison: Comparison) -> Iterator[tuple[int, list[Scores]]]:
    """Yield each page's number, from 1, with the blocks that its picture shows."""
    for page, first in enumerate(range(0, len(comparison.started), _PANELS_A_PAGE), start=1):
        yield page, comparison.started[first : first + _PANELS_A_PAGE]


def _convergence(comparison: Comparison) -> Items:
    for page, blocks in _pages(comparison):
        if any(scores.traced for scores in blocks):
            figure, name = (
                block_figures.convergence_panels(comparison, blocks),
                f"convergence-{page}",
            )
            caption = "Median error, with a band between the quartiles."
            caption += _not_drawn(comparison, blocks)
            files = style.as_svg(figure, name) | _pdfs("convergence", page, comparison, blocks)
            yield Picture(caption, files, only="html")
            yield Picture(caption, style.as_bitmap(figure, name), only="markdown")


def _final_errors(comparison: Comparison) -> Items:
    yield from paper_tables(comparison)
    for page, blocks in _pages(comparison):
        files = style.as_svg(block_figures.box_panels(comparison, blocks), f"boxes-{page}")
        files |= _pdfs("boxes", page, comparison, blocks)
        caption = f"Final errors, in the legend's order. {_BOXES}{_not_drawn(comparison, blocks)}"
        yield Picture(caption, files)


def _fronts(comparison: Comparison) -> Items:
    blocks = [scores for scores in comparison.started if scores.block.senses]
    if blocks:
        yield Text(hypervolume_method(comparison))
    named = titles(comparison.design.blocks)
    for number, scores in enumerate(blocks, start=1):
        figure, name = fronts.front_figure(comparison, scores), f"fronts/{number:03}"
        files = style.as_svg(figure, name) | style.as_pdf(figure, name)
        # As in `_blocks`, the Markdown report would grow too large with a figure for every block.
        only: Literal["html"] | None = "html" if len(blocks) > _MOST_UNFOLDED_BLOCKS else None
        title = _title(scores, named[scores.block.problem])
        yield Section(title, [Picture(fronts.caption(scores), files, only)], folded=bool(only))


def _competitions(comparison: Comparison) -> Items:
    for standing in standings(comparison):
        yield score_table(comparison, standing)
        title = f"{standing.competition.title}: best, worst, median, mean and SD"
        yield Section(title, [*statistics_tables(comparison, standing)], folded=True)


def _spread(comparison: Comparison) -> Items:
    for page, blocks in _pages(comparison):
        if any(scores.spread(i) for scores in blocks for i in comparison.order):
            failed = sum(run.status == "failed" for s in blocks for cell in s.runs for run in cell)
            caption = (
                "The spread is the root mean square distance of a batch's points from their mean, "
                "as a share of the box's diagonal. Uniformly random points have 0.29. Each line is "
                "the median over the runs."
            )
            if failed:
                caption += f" It leaves out {count(failed, 'run')} that failed."
            figure = block_figures.spread_panels(comparison, blocks)
            files = style.as_svg(figure, f"spread-{page}")
            yield Picture(caption, files | _pdfs("spread", page, comparison, blocks))


def _pairwise(comparison: Comparison) -> Items:
    if comparison.effects:
        yield pair_tables.matrix(comparison)
        many = len(comparison.tested) > _MOST_UNFOLDED_PAIRS
        yield Section("Outcomes", [pair_tables.outcomes(comparison)], folded=many)


def _across_problems(comparison: Comparison) -> Items:
    if not comparison.effects:
        return
    yield Text(pair_tables.friedman(comparison))
    joined = "optimizers" if comparison.baseline is None else "the baseline to optimizers"
    yield Picture(
        f"Critical-difference diagram. A bar joins {joined} that are not shown to differ on "
        "these problems.",
        _files("critical-difference", partial(figures.critical_difference, comparison)),
    )
    if table := pair_tables.across_problems(comparison):
        many = len(comparison.tested) > _MOST_UNFOLDED_PAIRS
        yield Section("Each pair", [table], folded=many)


def _splits(comparison: Comparison) -> Items:
    splits = {
        "dimension": comparison.mean_ranks_by(lambda block: f"{block.dim}-D"),
        "group": comparison.mean_ranks_by(lambda block: block.tags.get("group")),
        "whether the optimum was moved": {
            _TWIN_HEADINGS[side]: ranks for side, ranks in comparison.twin_ranks.items()
        },
    }
    for what, ranks in splits.items():
        if len(ranks) > 1:
            yield tables.split(comparison, what, ranks)


def _ecdf(comparison: Comparison) -> Items:
    untraced = comparison.design.untraced_labels
    if comparison.ranked and len(untraced) < len(comparison.labels):
        caption = (
            "ECDF: the share of error targets reached by each number of evaluations, over all runs "
            "and problems. Higher is better. The 51 targets are those of AOCC, from 1e2 to 1e-8 "
            "where the optimum is stated."
        )
        if untraced:
            caption += f" Not drawn, as only final values are known: {listing(untraced)}."
        yield Picture(caption, _files("ecdf", partial(figures.ecdf, comparison)))


def _ablations(comparison: Comparison) -> Items:
    ablations = find_ablations(comparison.design.optimizers) if comparison.ranked else []
    for number, ablation in enumerate(ablations, start=1):
        section = Section(ablation.setting, [tables.ablation(comparison, ablation)])
        if ablation.numeric:
            files = _files(f"ablation-{number}", partial(figures.sweep, comparison, ablation))
            caption = f"The effect of {ablation.setting}; lower is better."
            members = [i for series in ablation.series for i, _ in series]
            if any((comparison.typical_error(i) or 0) > MAX_ERROR for i in members):
                caption += " A typical error is missing where runs failed or had no feasible value."
            section.items.insert(0, Picture(caption, files))
        yield section


def _blocks(comparison: Comparison) -> Items:
    named = titles(comparison.design.blocks)
    for number, scores in enumerate(comparison.started, start=1):
        figure = block_figures.block_figure(comparison, scores)
        caption = "Left: median error, with a band between the quartiles. Right: final errors. "
        caption += _BOXES + _not_drawn(comparison, [scores])
        title = slug(named[scores.block.problem]).replace("_", "-").lower()
        name = f"problems/{number:03}-{title}-{scores.block.dim}d"
        for_paper = block_figures.convergence_panels(comparison, [scores], paper=True)
        files = style.as_svg(figure, name) | style.as_pdf(for_paper, name)
        picture = Picture(caption, files, only="html")
        yield Section(
            _title(scores, named[scores.block.problem]),
            [picture, *block_tables(comparison, scores)],
            folded=len(comparison.started) > _MOST_UNFOLDED_BLOCKS,
        )


def _not_drawn(comparison: Comparison, blocks: list[Scores]) -> str:
    """Return a caption's sentence on the runs with no result, or "" if there are none."""
    counts = {
        label: sum(s.without_result(i) for s in blocks) for i, label in enumerate(comparison.labels)
    }
    named = [f"{label} ({n:,})" for label, n in counts.items() if n]
    if not named:
        return ""
    return (
        " Runs that failed or had no feasible value count as the worst, and are not drawn: "
        f"{listing(named)}."
    )


def _title(scores: Scores, title: str) -> str:
    """Return the heading of a block's section: its name, followed by any title that it has."""
    name = scores.block.tags.get("name") if title == scores.block.problem else title
    return f"{scores.block.name}: {name}" if name else scores.block.name


def _settings(comparison: Comparison) -> Items:
    yield settings_tables.specs(comparison)
    if (table := settings_tables.settings(comparison)).rows:
        yield table


def _tuning(comparison: Comparison) -> Items:
    if (tuning := comparison.design.tuning) and tuning.optimizers:
        yield settings_tables.tuning(comparison)
        yield Section("Blocks used for tuning", [Text(f"{'; '.join(tuning.blocks)}.")], folded=True)


def _time(comparison: Comparison) -> Items:
    if comparison.stored.runs and (table := tables.cost(comparison)).rows:
        yield table


def _failures(comparison: Comparison) -> Items:
    """Yield the traceback of each optimizer's first failed run."""
    failed = [run for run in comparison.stored.runs if run.status == "failed"]
    first = {run.optimizer: run for run in reversed(failed)}
    for run in reversed(first.values()):
        title = f"{run.optimizer} on {run.problem}, {run.dim}-D, run {run.run}"
        yield Section(title, [Text(run.message[-_LONGEST_TRACEBACK:], "code")], folded=True)


def _rerun(comparison: Comparison) -> Items:
    design = comparison.design
    used = [f"{name} {' and '.join(found)}" for name, found in versions(comparison).items()]
    instances = sorted({run.instance for run in comparison.stored.runs}) or [design.first_instance]
    yield Text(
        f"The seed is {design.seed}, and the instances are {instances[0]} to {instances[-1]}. "
        f"Versions: {', '.join(used) or 'none yet'}."
    )
    yield Text("psoframe run experiment.toml", "code")
    yield Section("experiment.toml", [Text(comparison.stored.file, "code")], folded=True)
