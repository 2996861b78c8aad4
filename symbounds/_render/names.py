"""How symbols are written, and the plain-text form of the little LaTeX that sentences hold."""

import re
import unicodedata
from collections.abc import Mapping
from functools import reduce

from symbounds._algebra.parser import GREEK, canonical_name
from symbounds._algebra.symbols import Applied, Part, Symbol, Variable

_LETTERS = {name: letter for letter, name in GREEK.items()}
_COMMANDS = _LETTERS | {
    **{"varphi": "φ", "varepsilon": "ε", "ell": "ℓ", "infty": "∞", "partial": "∂", "le": "≤", "leq": "≤", "ge": "≥"},
    **{"geq": "≥", "ne": "≠", "neq": "≠", "to": "→", "in": "∈", "cdot": "·", "times": "×", "approx": "≈", "mid": "|"},
    **{"sum": "Σ", "prod": "Π", "int": "∫", "lfloor": "⌊", "rfloor": "⌋", "lceil": "⌈", "rceil": "⌉", "dots": "…"},
    **{"quad": "  ", "qquad": "  ", "sim": "~", "downarrow": "↓", "iff": "⇔", "top": "T", "otimes": "⊗", "pm": "±"},
    **{"sharp": "♯", "dagger": "†", "Rightarrow": "⇒"},
    **dict.fromkeys(("left", "right", "big", "Big", "bigl", "bigr", "mathbb", "mathrm", "mathcal", "mathbf"), ""),
    **dict.fromkeys(("text", "operatorname", "mathit", "textstyle"), ""),
}
_TEXT_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"}
_TEXT_ACCENTS |= {"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v"}
_ACCENTS_BELOW = {"\u0323": "d", "\u0326": "textcommabelow", "\u0327": "c", "\u0328": "k", "\u0331": "b"}
_TEXT_LETTERS = dict(
    zip("ŁłØøÆæŒœßıȷ", [r"\L", r"\l", r"\O", r"\o", r"\AE", r"\ae", r"\OE", r"\oe", r"\ss", r"\i", r"\j"], strict=True)
)
_TEXT_LETTERS |= {"§": r"\S", "¶": r"\P", "£": r"\pounds", "…": r"\dots", "°": r"$^\circ$", "×": r"$\times$"}
# These, and the ogonek, are in the T1 fonts alone.
_CORK_LETTERS = dict(zip("ĐđÐðÞþŊŋ", [r"\DJ", r"\dj", r"\DH", r"\dh", r"\TH", r"\th", r"\NG", r"\ng"], strict=True))
_GREEK_AS_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX", strict=True))
_ACCENTS = {"hat": "\u0302", "bar": "\u0304", "tilde": "\u0303"}
_GROUP = reduce(lambda inner, _: rf"(?:[^{{}}]|\{{{inner}\}})*", range(6), r"[^{}]*")
_FRACTION = re.compile(rf"\\frac\{{({_GROUP})\}}\{{({_GROUP})\}}")
_TEX_ESCAPES = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\u2013": "--", "\u2212": "-"},
    **{"\u2014": "---", "\u2018": "`", "\u2019": "'", "\u201c": "``", "\u201d": "''", "\u00b5": r"\ensuremath{\mu}"},
}


def tex_to_text(tex: str) -> str:
    tex = re.sub(r"\\(hat|bar|tilde) ?(\{)?(\\[a-zA-Z]+|\w)(?(2)\})", lambda m: f"{{{m[3]}{_ACCENTS[m[1]]}}}", tex)
    while (flatter := _FRACTION.sub(_with_slash, tex)) != tex:
        tex = flatter
    tex = re.sub(r"\\([a-zA-Z]+)|\\[,;! ]", lambda m: _COMMANDS.get(m[1], m[1]) if m[1] else " ", tex)
    tex = tex.replace("\\{", "\0").replace("\\}", "\1").replace("\\_", "_")
    while "{" in tex and (simpler := re.sub(r"([_^]?)\{([^{}]*)\}", _ungrouped, tex)) != tex:
        tex = simpler
    return tex.replace("\0", "{").replace("\1", "}")


def _with_slash(fraction: re.Match[str]) -> str:
    return "/".join(side if side.isdigit() else f"({side})" for side in fraction.groups())


def _ungrouped(group: re.Match[str]) -> str:
    mark, inside = group[1], group[2].strip() if group[1] else group[2]
    is_one = re.fullmatch(r"[\w*+♯†\u0300-\u036f]+|-|\([^()]*\)", inside)
    return f"{mark}({inside})" if mark and not is_one else mark + inside


def escape_tex(text: str) -> str:
    """Plain text that pdflatex sets as it stands. A letter that it lacks shows as its code point."""
    return "".join(map(_escaped, unicodedata.normalize("NFC", text)))


def _escaped(character: str) -> str:
    if character in _TEX_ESCAPES or " " <= character <= "~":
        return _TEX_ESCAPES.get(character, character)
    if character.isspace():
        return " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if greek := GREEK.get(base) or _GREEK_AS_LATIN.get(base):
        letter = "o" if greek == "omicron" else greek if len(greek) == 1 else f"\\{greek}"
        if set(marks) <= {"\u0301"}:
            return rf"\ensuremath{{\acute{{{letter}}}}}" if marks else rf"\ensuremath{{{letter}}}"
    accents = _TEXT_ACCENTS | _ACCENTS_BELOW
    letter = _TEXT_LETTERS.get(base) or _CORK_LETTERS.get(base) or base * (base.isascii() and base.isalpha())
    if not letter or not accents.keys() >= set(marks):
        return f"{{[}}U+{ord(character):04X}]"
    if base in "ij" and _TEXT_ACCENTS.keys() & marks:
        letter = f"\\{base}"
    for mark in marks:
        letter = f"\\{accents[mark]}{{{letter}}}"
    if base in _CORK_LETTERS or "\u0328" in marks:
        return rf"{{\fontencoding{{T1}}\selectfont{letter}}}"
    return letter if marks else f"{{{letter}}}"


def symbol_tex(name: str) -> str:
    """A user's name as mathematics: `p_on` has a subscript, and `lambda` is a Greek letter."""
    found = re.fullmatch(r"([A-Za-z]+)_?([A-Za-z0-9]*)", canonical_name(name))
    if not found or (len(found[1]) > 1 and found[1] not in _LETTERS):
        return rf"\text{{{escape_tex(name)}}}"
    head, tail = (f"\\{word}" if word in _LETTERS and word != "omicron" else word for word in found.groups())
    if len(tail) > 1 and tail.isalpha():
        tail = rf"\mathrm{{{tail}}}"
    return f"{head}_{{{tail}}}" if tail else head


class Names:
    """The LaTeX of each symbol. Two that would look alike are told apart by primes or daggers."""

    def __init__(self, rename: Mapping[str, str] | None = None) -> None:
        self._rename = {canonical_name(old): new for old, new in (rename or {}).items()}
        self._chosen: dict[Symbol, str] = {}
        self._taken: set[tuple[str, bool]] = set()
        self._renamed: set[str] = set()
        self._reserved: set[str] = set()

    def reserve(self, symbols: list[Symbol]) -> None:
        """Let these symbols keep their own names, whatever is printed before them."""
        self._reserved.update(map(self, symbols))

    def lend(self, symbol: Symbol) -> None:
        """Let a symbol that stands in a few steps have its own name, and leave that name free for others."""
        self._chosen.setdefault(symbol, self.wanted(symbol))

    def __call__(self, symbol: Symbol) -> str:
        if isinstance(symbol, Applied):
            return self(symbol.function)
        if symbol not in self._chosen:
            is_function = isinstance(symbol, Part) and bool(symbol.of)
            tex = self.wanted(symbol)
            # Beside a rate λ, the function λ(θ) would read as a product.
            if is_function and tex in self._reserved and re.fullmatch(r"\\?[a-zA-Z]+", tex):
                tex = rf"\tilde{{{tex}}}"
            while (tex, is_function) in self._taken:
                # On a function, a prime would be its derivative.
                tex = rf"{{{tex}}}^{{\dagger}}" if is_function else f"{{{tex}}}'" if "^" in tex else f"{tex}'"
            self._taken.add((tex, is_function))
            self._chosen[symbol] = tex
        return self._chosen[symbol]

    def unused_renames(self) -> list[str]:
        return [old for old in self._rename if old not in self._renamed]

    def plain_names(self) -> list[str]:
        return [symbol.name for symbol in self._chosen]

    def wanted(self, symbol: Symbol) -> str:
        tex = symbol.tex if isinstance(symbol, Variable) and symbol.tex else symbol_tex(symbol.name)
        plain = re.sub("[\u0300-\u036f]", "", tex_to_text(tex))
        for old in (canonical_name(symbol.name), canonical_name(plain)):
            if old in self._rename:
                self._renamed.add(old)
                new = self._rename[old]
                return new if re.search(r"[\\{^]", new) else symbol_tex(new)
        return tex
