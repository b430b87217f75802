"""What each coefficient of a regression compares, read from its name and the formula.

A coefficient is given a plain meaning only where the model's other terms leave it one.
"""

import re
from typing import NamedTuple

from ..._errors import InputError
from ..._formula.syntax import Node, Reader, columns_of, quoted
from .. import findings
from ..phrases import joined
from ..record import Record
from .regression_scale import INTERCEPT, scale_of

# Each of these gives several columns, which are numbered and have no meaning one by one.
_CURVES = ("poly", "ns", "bs")
# A plain column, or a call whose columns are named after levels.
_CATEGORIES = (None, "factor", "relevel", "cut", "I")
# R's names for the trends across an ordered factor.
_ORDERED_CONTRAST = re.compile(r"\.[LQC]|\^\d+")
_WORD = re.compile(r"`[^`]+`|(?<![\w.])[^\W\d][\w.]*")


class Part(NamedTuple):
    """One variable in a term, with its `level` if it is a category, and the columns it reads.

    It is not `is_plain` if it is a piece of a curve, or if the formula does not spell it out.
    `baseline` is the level that `level` is set against, if that is known.
    """

    label: str
    level: str
    columns: frozenset[str]
    is_plain: bool = True
    baseline: str = ""


def names(record: Record) -> list[str]:
    """The terms without the intercept."""
    terms = dict.fromkeys(record.tables["coefficients"]["term"])
    return [term for term in terms if term != INTERCEPT]


def shown(record: Record) -> list[str]:
    """Those, or the intercept if it stands alone."""
    return names(record) or [INTERCEPT]


def of_interest(record: Record) -> list[str]:
    """The phenotype's terms; or if it is the response, every term."""
    return record.settings["phenotype_terms"] or shown(record)


def _variables(formula: str) -> tuple[dict[str, Node], bool]:
    """Those that the formula names, and whether it may have others, as behind a `.`."""
    variables, has_others = dict[str, Node](), False
    try:
        reader = Reader(formula.replace("splines::", "splines."))
        while (token := reader.peek()).kind != "end":
            if token.kind in ("name", "quoted"):
                label, node = reader.variable()
                variables[label.replace("splines.", "splines::")] = node
            else:
                has_others |= reader.take().is_symbol(".")
    except InputError:
        # R builds the columns of formulas that pyssl cannot read.
        return {}, True
    return variables, has_others


def _split(text: str) -> tuple[str, str]:
    """At the first colon that is neither doubled nor inside a call."""
    for colon in re.finditer("(?<!:):(?!:)", text):
        first = text[: colon.start()]
        if first.count("(") <= first.count(")") + first.count("]"):
            return first, text[colon.end() :]
    return text, ""


def _is_plain(node: Node, suffix: str) -> bool:
    """Whether a suffix, if there is one, is a level that is set against a reference level."""
    if not suffix:
        return node.get("call") not in _CURVES
    return node.get("call") in _CATEGORIES and not _ORDERED_CONTRAST.fullmatch(suffix)


def _parts(term: str, variables: dict[str, Node], has_others: bool) -> list[Part]:
    """A term's name is each variable's label and level, joined by colons."""
    parts: list[Part] = []
    while term:
        label = max(filter(term.startswith, variables), key=len, default="")
        suffix, term = _split(term[len(label) :])
        node = variables.get(label, {})
        if label and not (has_others and suffix and "column" in node):
            parts.append(Part(label, suffix, frozenset(columns_of(node)), _is_plain(node, suffix)))
        elif parts and not has_others:
            # The colon was inside a level.
            parts[-1] = parts[-1]._replace(level=f"{parts[-1].level}:{suffix}")
        else:
            # The formula does not spell it out, so any word of it may be a column.
            words = [word.strip("`") for word in _WORD.findall(label + suffix)]
            parts.append(Part(label + suffix, "", frozenset(words), is_plain=False))
    return parts


class Meanings:
    """Says what each term's number is."""

    def __init__(self, record: Record) -> None:
        self.record, self.scale = record, scale_of(record)
        self.phenotype = quoted(record.settings["phenotype"])
        variables, has_others = _variables(record.settings["formula"])
        variables[self.phenotype] = {"column": record.settings["phenotype"]}
        self.terms = {
            term: list(map(self._with_baseline, _parts(term, variables, has_others)))
            for term in names(record)
        }

    def _with_baseline(self, part: Part) -> Part:
        """A column of 0s and 1s reads as a category."""
        settings = self.record.settings
        if part.level == "TRUE":
            return part._replace(baseline="FALSE")
        if part.level:
            return part._replace(baseline=settings["baselines"].get(part.label, ""))
        if part.label in settings["binary_terms"] and part.label != self.phenotype:
            return part._replace(level="1", baseline="0")
        return part

    def baselines(self) -> list[str]:
        """Such as "female for sex", for each category whose terms are named after its levels."""
        parts = _distinct([part for parts in self.terms.values() for part in parts])
        known = self.record.settings["baselines"]
        named = (part for part in parts if part.is_plain and part.label in known)
        return [f"{part.baseline} for {part.label}" for part in named]

    def subject(self, term: str) -> str:
        """The start of a sentence, which goes on with "is" and the number."""
        scale, response = self.scale, self.record.settings["response"]
        if term == INTERCEPT:
            return f"The {scale.quantity} of {response}"
        opening = f"The {scale.measure} of {response}"
        own, *others = sorted(self.terms[term], key=lambda part: part.label != self.phenotype)
        partners = self._partners(own)
        if own.is_plain and self._stands_apart(own):
            if not others:
                where = joined([_at_baseline(part) for part in _distinct(partners)])
                return f"{opening} {self._contrast(own)}" + (f", where {where}," if where else "")
            if len(others) == 1 and others[0].is_plain and self._is_only_product(own, others[0]):
                other = others[0]
                if [own] in self.terms.values():
                    kind = "ratio of" if scale.is_ratio else "difference between"
                    return (
                        f"The product term {term} is a {kind} {scale.plural}. It says how the "
                        f"{scale.measure}, {self._contrast(own)}, changes {_change(other)}. It"
                    )
                if other.level and len(_distinct(partners)) == 1:
                    return f"{opening} {self._contrast(own)}, where {_at_level(other)},"
        value = "exponentiated coefficient" if scale.is_ratio else "coefficient"
        return f"The {value} of {term}, which must be read with the model's related terms,"

    def stands_alone(self, term: str) -> bool:
        """Whether the term can be read without any other."""
        own, *others = self.terms[term]
        is_curve = bool(own.level) and not own.is_plain
        return not (others or is_curve or self._partners(own)) and self._stands_apart(own)

    def adjusted_for(self) -> list[str]:
        """The variables of the terms that do not read the phenotype."""
        others = [
            term for term in self.terms if term not in self.record.settings["phenotype_terms"]
        ]
        return [
            part.label for part in _distinct([one for term in others for one in self.terms[term]])
        ]

    def _partners(self, own: Part) -> list[Part]:
        """Whatever the model multiplies this variable by."""
        return [
            part
            for parts in self.terms.values()
            if any(one.label == own.label for one in parts)
            for part in parts
            if part.label != own.label
        ]

    def _stands_apart(self, own: Part) -> bool:
        """Whether no other variable reads its columns, as `I(age^2)` does those of `age`."""
        everything = (part for parts in self.terms.values() for part in parts)
        return not any(
            part.label != own.label and part.columns & own.columns for part in everything
        )

    def _is_only_product(self, own: Part, other: Part) -> bool:
        """Whether the two meet in no other way, as in a product of three."""
        return all(
            {part.label for part in parts} == {own.label, other.label}
            for parts in self.terms.values()
            if any(part.label == own.label for part in parts)
            and any(part.columns & other.columns for part in parts)
        )

    def _contrast(self, part: Part) -> str:
        if part.label == self.phenotype:
            return f"for {findings.noun(self.record)}s with {part.label} against those without"
        if part.level:
            return f"for {part.label} = {part.level} against {_baseline(part)}"
        return f"for each added unit of {part.label}"


def _change(part: Part) -> str:
    if part.level:
        return f"when {part.label} goes from {_baseline(part)} to {part.level}"
    return f"with each added unit of {part.label}"


def _distinct(parts: list[Part]) -> list[Part]:
    return list({part.label: part for part in parts}.values())


def _baseline(part: Part) -> str:
    return part.baseline or "its reference level"


def _at_level(part: Part) -> str:
    return f"{part.label} is {part.level}"


def _at_baseline(part: Part) -> str:
    if not part.is_plain:
        return f"every term in {part.label} is 0"
    if part.baseline:
        return f"{part.label} is {part.baseline}"
    return f"{part.label} is {'at its reference level' if part.level else 0}"
