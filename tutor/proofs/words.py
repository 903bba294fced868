"""What the words of a reason point to. They choose what a line may use, and never let anything be assumed."""

import re
from dataclasses import dataclass
from enum import Enum, auto


class Topic(Enum):
    ALGEBRA = auto()  # nothing more is needed than the step's own decision
    HYPOTHESES = auto()
    PREVIOUS = auto()
    ABOVE = auto()  # any earlier line
    RULES = auto()
    DEFINITION = auto()
    INDUCTION = auto()
    SUMMING = auto()
    UNROLLING = auto()
    JENSEN = auto()
    SYMMETRY = auto()
    UNKNOWN = auto()  # the words may mean anything that a line with no reason may use


@dataclass(frozen=True)
class Phrase:
    """`pattern` is looked for in lower case, with spaces for hyphens. `example` is offered for a misspelling.

    Each of `names` is an axiom or a theorem. Of those joined by |, the first that the proof's setting has is taken.
    The `further` ones are what it means less often.
    """

    example: str
    pattern: str
    topics: tuple[Topic, ...] = ()
    names: tuple[str, ...] = ()
    further: tuple[str, ...] = ()


# Other titles by which a reason may cite an axiom. Proofs that were written with them must go on being accepted.
OTHER_TITLES = (
    ("equal-curvatures", "with m = M, f is a round bowl"),
    ("equal-curvatures", "with m = M, the smooth part is a round bowl"),
    ("fixed-point", "a proximal gradient step leaves x* where it is"),
    ("nonexpansive", "a proximal map takes no two points further apart"),
    ("nonexpansive", "a projection takes no two points further apart"),
    ("projection-inequality", "the set lies behind the plane through a projection"),
    ("vertex-inequality", "the vertex is lowest along d"),
    ("vertex-below-minimiser", "the vertex is no higher than x*"),
    ("diameter", "the set is no wider than D"),
    ("step-length", "the search looks forwards"),
    ("no-rise", "an exact search ends no higher than it began"),
    ("weight", "the weight grows at least ρ-fold"),
    ("weight", "the weight never falls"),
    ("positive-weight", "the weight is positive"),
)
# What the two quadratic bounds give together.
BETWEEN_PARABOLAS = ("interpolation", "equal-curvatures")
_HESSIAN = "hessian-bounds"
_CONVEX = ("convexity|lower-bound", _HESSIAN)
_CHORDS = ("jensen", "jensen-smooth", "jensen-nonsmooth")
_OF_A_SET = ("projection-inequality", "projection-comes-closer", "feasible-start", "feasible-projection")
_ALGEBRA = (
    r"algebra\w*|arithmetic|calculus|rearrang\w+|rewrit\w+|reorder\w*|regroup\w*|group\w*|collect\w*|simplif\w+",
    r"expan\w+|complet\w+|factor\w*|cancel\w*|divi[ds]\w+|multipl\w+|scal\w+|add\w*|subtract\w*|combin\w+|chain\w*",
    r"substitut\w+|plug\w*|insert\w*|squar\w+|roots?|sqrt|products?|logarithms?|logs|exponenti\w+|comput\w+|calculat\w+|drop\w*",
    r"discard\w*|omit\w*|neglect\w*|ignor\w+|non ?negativ\w+|positiv\w+|(bi)?linearity|transitivity|transpos\w+",
    r"cauchy|schwart?z|c ?s|h[oö]e?lder\w*|triangle|young\w*|peter paul|am ?gm|geometric (mean|series|sum)|averag\w+",
    r"pythagor\w+|parallelogram|polari[sz]ation|cosines?|three points?|identity|bernoulli\w*|norms?|cases?|sides?",
    r"trivial\w*|obvious\w*|clear\w*|immediate\w*|direct\w*|pigeonhole|minimum|maximum|mean|smallest|largest",
)
PHRASES = (
    Phrase(
        "strong convexity", r"strong(ly)? (convex|monoton)\w*|quadratic (growth|lower)", (), ("lower-bound", _HESSIAN)
    ),
    Phrase("the lower parabola", r"lower (parabola|bound|quadratic)", (), ("lower-bound",)),
    Phrase(
        "convexity",
        r"(?<!strong )(?<!strongly )(?<!non )convex\w*|tangent|first order|(sub)?gradient inequality|subdifferential"
        r"|(?<!bounded )subgradients?(?! (step|method|update|bound))|supporting hyperplane|monotone (gradient|operator)"
        r"|monotonicity of (the )?(grad|∇)\w*",
        (Topic.JENSEN,),
        _CONVEX,
        (*_CHORDS, "prox-inequality", "optimality", "convex-set"),
    ),
    Phrase(
        "smoothness",
        r"(?<!non )smooth(ness)?|descent (lemma|inequality)|upper (parabola|bound|quadratic)|quadratic (upper|bound)"
        r"|majori[sz]\w+|sufficient decrease|lipschitz|taylor",
        (),
        ("upper-bound", _HESSIAN),
        ("lipschitz-gradient", "room-below", "cocoercivity|lower-bound"),
    ),
    Phrase("Lipschitz continuity", r"lipschitz\w*", (), ("lipschitz-gradient", "bounded-subgradient", "lipschitz")),
    Phrase(
        "bounded subgradients",
        r"bounded (sub)?gradients?|(sub)?gradients? (are|is|being) bounded|subgradient bound"
        r"|(bound on|boundedness of) (the )?(sub)?grad\w*",
        (),
        ("bounded-subgradient",),
    ),
    Phrase(
        "co-coercivity",
        r"(co ?)?coerciv\w+|baillon|haddad",
        (),
        ("cocoercivity",),
        ("interpolation", "equal-curvatures"),
    ),
    Phrase("interpolation", r"interpolat\w+", (), ("interpolation",), ("equal-curvatures", "cocoercivity")),
    Phrase("the PL inequality", r"p ?[lł]|[lł]ojasiewicz|gradient dominat?\w+", (), ("gradient-bound",)),
    Phrase(
        "optimality",
        r"optimal\w*|optimum|minimi[sz]ers?|minimality|bounded (from )?below|least value|(global|a|the) minimum"
        r"|fermat\w*|infimum|definition of (p|x|f) ?(\*|star)",
        (),
        ("minimum", "optimality"),
    ),
    Phrase("minimising", r"m(in|ax)imi[sz](e|ing|ation)", (), ("minimum",)),
    Phrase("the prox inequality", r"prox\w*", (Topic.RULES,), ("prox-inequality",)),
    Phrase("projection", r"project\w+|obtuse|variational", (Topic.HYPOTHESES,), _OF_A_SET),
    Phrase("nonexpansiveness", r"non ?expansiv\w+", (), ("nonexpansive", "fixed-point", "projection-comes-closer")),
    Phrase("fixed point", r"fixed point", (), ("fixed-point",)),
    Phrase("the vertex", r"vertex|lmo|oracle|linear minimi\w+", (), ("vertex-inequality", "vertex-below-minimiser")),
    Phrase("the diameter", r"diameter|compact\w*", (), ("diameter", "feasible-vertex", "feasible-start")),
    Phrase(
        "eigenvalues", r"eigenvalues?|hessian|spectr\w+|rayleigh|(semi ?)?definite\w*", (), ("eigenvalues", _HESSIAN)
    ),
    Phrase(
        "quadratic", r"taylor|quadratic(?! (upper|lower|growth|bound))", (), ("quadratic-gradient", "quadratic-value")
    ),
    Phrase("Jensen", r"jensen\w*", (Topic.JENSEN,), _CONVEX, _CHORDS),
    Phrase(
        "the update rule",
        r"updates?|rules?|iteration|algorithm|method|(gradient|descent|newton|momentum) step|step ?(size|length)s?"
        r"|(the|of) step|line ?search\w*|exact|armijo\w*|backtrack\w+|wolfe|initial\w*|start\w*|construction|choice"
        r"|recurrence|orthogonal\w*|conjuga\w+|momentum|extrapolation|polyak\w*",
        (Topic.RULES,),
    ),
    Phrase("definition", r"def(n|in\w+)?", (Topic.DEFINITION,)),
    Phrase(
        "hypothesis",
        r"(?<!induction )(?<!inductive )hypothes[ie]s|assum\w+|given|premises?|(in)?feasib\w+|stationar\w+|kkt"
        r"|complementar\w+|slackness|constraints?",
        (Topic.HYPOTHESES,),
    ),
    Phrase("the previous line", r"previous|preceding|last|this|latter|it", (Topic.PREVIOUS,)),
    Phrase(
        "the lines above",
        r"above|earlier|before|together|everything|since|because|as|fact|being|recall\w*|not(e|ing)|hence|thus|therefore"
        r"|so|these|them|both|(de|in)creas\w+|non ?(de|in)creasing|monoton\w+|descen(t|ds)(?! (lemma|ineq))|conclu\w+",
        (Topic.ABOVE,),
    ),
    Phrase("descent", r"descen(t|ds)|decreas\w+|non ?increasing|monoton\w+", (), (), ("upper-bound",)),
    Phrase("induction", r"induct\w+", (Topic.INDUCTION,)),
    Phrase("summing", r"sum(s|med|ming|mation)?(?!\()|telescop\w+|termwise|term by term", (Topic.SUMMING,)),
    Phrase(
        "unrolling",
        r"unroll\w*|unfold\w*|unwind\w*|iterat(e|ed|ing|ively)|recurs\w+|repeat\w*|k times",
        (Topic.UNROLLING,),
    ),
    Phrase(
        "symmetry",
        r"symmetr\w+|swap\w*|(ex|inter)chang\w+|switch\w*|roles?|revers\w+|similarly|likewise|analogous\w*",
        (Topic.SYMMETRY,),
    ),
    *(Phrase(word, word, (Topic.ALGEBRA,)) for word in ("Cauchy-Schwarz", "triangle inequality", "Young", "AM-GM")),
    Phrase("algebra", "|".join(_ALGEBRA), (Topic.ALGEBRA,)),
)
# These never stand for a product of one-letter names.
_SMALL = "all an and are as at be by eq for if in is it its let of on or our put see set so the to two up use via we"
SMALL_WORDS = frozenset(_SMALL.split())


def plain_words(text: str) -> str:
    return " ".join(re.sub(r"['’]s\b|(?<=\w)[-‐-―−]+(?=\w)", " ", text.casefold()).split())


def phrases_in(text: str) -> list[tuple[Phrase, re.Match[str]]]:
    """With where each stands in `plain_words(text)`."""
    words = plain_words(text)
    return [(phrase, match) for phrase in PHRASES for match in re.finditer(rf"\b(?:{phrase.pattern})(?!\w)", words)]
