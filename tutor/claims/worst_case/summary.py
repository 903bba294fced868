"""What the programs of one claim have shown, in words and in figures."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from tutor.claims.finding import Confirmed
from tutor.claims.worst_case.instance import Case
from tutor.language import show_number


@dataclass
class Survey:
    """A claim that `is_uniform` says the same at every k, so short runs can show that it is loose."""

    cases: list[Case] = field(default_factory=list)
    counterexample: Confirmed | None = None
    is_uniform: bool = False

    @property
    def doubt(self) -> str:
        """Describes a violation for which no function could be built."""
        case = max((case for case in self.cases if case.violation), key=lambda case: case.certain, default=None)
        if case is None:
            return ""
        finds = "does not confirm the claim" if case.relaxed else "finds that the claim fails"
        why = ", by little more than the solver's error" * (not case.certain)
        why = ", though it keeps only part of what an exact search does" if case.relaxed else why
        text = f"An SDP over the whole class {finds} {self._place(case)}".strip() + why
        return f"{text}. No function could be built that shows a violation, and the search found none."

    @property
    def telling(self) -> Case | None:
        """At the first κ, the instance in which the claim is nearest to failing."""
        first = [case for case in self.cases if case.kind == self.cases[0].kind and case.share is not None]
        return max(first, key=lambda case: (round(case.share or 0, 4), any(case.indices.values())), default=None)

    def figures(self) -> dict[str, Any]:
        ratios = [
            {"m": c.kind.m, "M": c.kind.M, **c.given, **c.indices, "worst": c.share * c.constant, "claimed": c.constant}
            | ({} if c.attained else {"attained": False})
            for c in self.cases
            if c.share is not None
        ]
        return {"programs": len(self.cases), "ratios": ratios}

    def summary(self) -> str:
        text = f"The worst case over the whole class, by an SDP at {'; '.join(self._covered())},"
        if (case := self.telling) is None or case.share is None:
            return f"{text} does not violate it either."
        worst, claimed = show_number(case.share * case.constant, 4), show_number(case.constant, 4)
        ratios = {round((other.share or 0) * other.constant, 4) for other in self.cases if other.kind == case.kind}
        where = self._place(case, len(ratios) > 1 or not self.is_uniform)
        if case.share > 0.9999 and case.attained:
            return f"{text} shows that it is tight: {where}the worst ratio is {worst}."
        is_loose = case.share <= 0.9999 and self.is_uniform and len(ratios) == 1
        finding = "shows that it is loose" if is_loose else "does not violate it either"
        if not case.attained:
            return f"{text} {finding}: {where}the worst ratio is at most {worst}."
        allowed = f"not {claimed}" if is_loose else f"where the claim allows {claimed}"
        return f"{text} {finding}: {where}the worst ratio is {worst}, {allowed}."

    def _covered(self) -> list[str]:
        first, kinds = self.cases[0], dict.fromkeys(case.kind for case in self.cases)
        kind, kappas = first.kind, [one.M / one.m for one in kinds if one.m > 0]
        name = "G" if kind.is_lipschitz else "M" if all(one.M == kind.M for one in kinds) else "m"
        covered = [_values(name, [kind.m if name == "m" else kind.M])]
        curvatures = ["m = 0"] * any(one.m == 0 and not one.is_lipschitz for one in kinds)
        covered += [" and ".join(curvatures + [_values("κ", kappas)] * bool(kappas))]
        covered += [_values("D", [kind.diameter])] if kind.diameter else []
        for name in dict.fromkeys(name for case in self.cases for name in case.given):
            covered.append(_values(name, [case.given[name] for case in self.cases if name in case.given]))
        return list(filter(None, [*covered, self._iterations()]))

    def _iterations(self) -> str:
        """Long runs are solved at some of their iterations only."""
        first, names = self.cases[0], " and ".join(self.cases[0].indices)
        tops = {case.kind: set[int]() for case in self.cases}
        for case in self.cases:
            tops[case.kind].add(max(case.indices.values(), default=0))
        own, least = tops[first.kind], min(map(max, tops.values()))
        if not names or (len(set().union(*tops.values())) == 1 and len(first.indices) == 1):
            return names and f"{names} = {least}"
        some = "selected " * any(len(each) <= max(each) - min(each) for each in tops.values())
        return f"{some}{names} up to {least}" + f", and up to {max(own)} at {self._class_of(first)}" * (
            max(own) > least
        )

    def _class_of(self, case: Case) -> str:
        """What tells it from the others."""
        m, M = case.kind.m, case.kind.M
        return _values("κ", [M / m]) if m > 0 else "m = 0" * any(other.kind.m > 0 for other in self.cases)

    def _place(self, case: Case, with_indices: bool = True) -> str:
        parts = [self._class_of(case), *(_values(name, [value]) for name, value in case.given.items())]
        parts += [f"{name} = {value}" for name, value in case.indices.items() if with_indices]
        return f"at {' and '.join(filter(None, parts))} " if any(parts) else ""


def _values(name: str, values: Iterable[float]) -> str:
    return f"{name} = {', '.join(map(show_number, sorted(set(values))))}"
