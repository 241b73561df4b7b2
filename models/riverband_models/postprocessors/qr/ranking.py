"""How sets of predictors fared in cross-validation, and the tables that show it."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from msgspec import Struct

from riverband_models.arrays import Floats, mean_ranks
from riverband_models.postprocessors.qr.terms import PAPER

CRPS = "crps"
MOST_COMBINED = 5  # with more candidates than this, selection is stepwise


class Ranking(Struct, frozen=True, kw_only=True):
    """Every set that was tried at one location. Its skill is a mean over `leads`, from 1 (perfect) down."""

    candidates: tuple[str, ...]
    leads: tuple[float, ...]
    thresholds: tuple[str, ...]  # those that were crossed
    criterion: int  # the column of `skill` that chose
    sets: tuple[tuple[str, ...], ...]
    skill: tuple[tuple[float, ...], ...]  # set; by the CRPS, then by each threshold's Brier score

    def order(self, column: int) -> list[int]:
        """The sets from best to worst; of equals, the smaller first."""
        return sorted(range(len(self.sets)), key=lambda row: (-self.skill[row][column], len(self.sets[row])))

    def best(self, column: int) -> tuple[str, ...]:
        """The best set by one criterion."""
        return self.sets[self.order(column)[0]]

    def ranks(self, column: int) -> Floats:
        """Each set's rank, 1 for the best. Equals share their mean rank."""
        return mean_ranks(-np.array(self.skill)[:, column])

    def headings(self) -> list[str]:
        """The name of each criterion."""
        return ["CRPS", *(f"Brier {name}" for name in self.thresholds)]

    def describe(self) -> list[str]:
        """The best set by each criterion, then all sets in order."""
        search = "every combination" if len(self.candidates) <= MOST_COMBINED else "forward steps"
        leads, headings = ", ".join(f"{lead:g}" for lead in self.leads), self.headings()
        lines = [f"Chosen by {headings[self.criterion]}, from {search} of {', '.join(self.candidates)}."]
        lines += [f"Best by {heading}: {titled(self.best(column))}" for column, heading in enumerate(headings)]
        lines.append(f"Skill in blocked cross-validation at {leads} h (1 is perfect; 0 is the raw forecast for CRPS, "
                     "climatology for Brier):")  # fmt: skip
        rows = [
            [str(rank), *_cells(self.sets[row]), *(f"{skill:.4f}" for skill in self.skill[row])]
            for rank, row in enumerate(self.order(self.criterion), 1)
        ]
        return lines + table(["rank", "combination", "predictors", *headings], rows)


def combination(names: Sequence[str]) -> int | None:
    """The number of a set in table 1 of Hoss and Fischbeck (2015), if it is there."""
    numbered = [set(each) for size in range(1, len(PAPER) + 1) for each in combinations(PAPER, size)]
    if set(names) not in numbered:
        return None
    return numbered.index(set(names)) + 1


def titled(names: Sequence[str]) -> str:
    """A set's names, with its number in the paper."""
    number = combination(names)
    return ", ".join(names) + (f" (combination {number})" if number else "")


def across(rankings: Sequence[Ranking]) -> list[str]:
    """Mean ranks, as in the paper's figures 7 to 9. Only locations with the same candidates can be ranked together."""
    lines = []
    for candidates in dict.fromkeys(ranking.candidates for ranking in rankings):
        group = [ranking for ranking in rankings if ranking.candidates == candidates]
        wins = Counter(ranking.best(ranking.criterion) for ranking in group)
        where = f"{len(group)} location{'s' * (len(group) > 1)} with the candidates {', '.join(candidates)}"
        if len(candidates) <= MOST_COMBINED:
            lines += [f"Mean rank of each set of predictors (1 is best) at {where}:", *_mean_ranks(group, wins)]
        else:
            rows = [[str(count), *_cells(names)] for names, count in wins.most_common()]
            lines += [f"Sets chosen stepwise at {where}:", *table(["chosen", "combination", "predictors"], rows)]
    return lines


def _mean_ranks(group: Sequence[Ranking], wins: Counter[tuple[str, ...]]) -> list[str]:
    ranks: dict[str, list[Floats]] = {}
    for ranking in group:
        for column, heading in enumerate(ranking.headings()):
            ranks.setdefault(heading, []).append(ranking.ranks(column))
    means = np.array([np.mean(each, axis=0) for each in ranks.values()]).T
    sets = group[0].sets
    rows = [
        [str(wins[sets[row]]), *_cells(sets[row]), *(f"{mean:.1f}" for mean in means[row])]
        for row in means[:, 0].argsort(kind="stable")
    ]
    headings = [name if len(each) == len(group) else f"{name} (at {len(each)})" for name, each in ranks.items()]
    return table(["chosen", "combination", "predictors", *headings], rows)


def _cells(names: Sequence[str]) -> list[str]:
    return [str(combination(names) or "-"), " ".join(names)]


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Indented lines with aligned columns: numbers to the right, predictors to the left."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    sides = ["<" if heading == "predictors" else ">" for heading in headings]
    return [
        "".join(f"  {cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)).rstrip()
        for row in (headings, *rows)
    ]


def spread_over(count: int, most: int) -> list[int]:
    """At most so many indices, evenly spread from the first to the last."""
    return [round(place) for place in np.linspace(0, count - 1, min(count, most)).tolist()]
