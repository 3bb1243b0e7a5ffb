"""How names are compared, and which name a slip of the keyboard was meant to be.

Likeness alone is no guide, since ``state`` is much like ``status``. A slip is a letter or two,
and it does not make another word.
"""

import re
import unicodedata
from collections.abc import Collection

from instances.core.errors import listing

#: No name is longer than this.
LONGEST = 200
#: From these lengths on, a word may have a wrong vowel or a stray letter, and any wrong letter.
#: In a shorter one that makes another word too often: lead and load, shops and stops.
MEDIUM_WORD, LONG_WORD = 5, 7
#: Words of the trade that are within a slip of one of ours.
_WORDS = re.compile(
    "(count[yr]|court|coast|seed|story|sore|trick|plane|prize|rice|molding|folding|handing|sever"
    "|serve|border|height|eight|stack|stick|closet|deport|sit|suite|tie|not|man|men|cot|rat|mode"
    "|star|stat|fee|form|produce|contract|allocation|attitude|altitude|aptitude|latitude|writing"
    "|awaiting|distant|collector|variant|statue|situs|marked|placed|horse|lane|optimum|track|lot"
    "|counter|refuse|uploading|skipping|marker|last|log|model|modal|nothing|polling|peer)s?"
)
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*$")


def folded(word: object) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(parts_of(word))


def parts_of(word: object) -> list[str]:
    """The words in a name, in lower case."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(word)).casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """A heading without the brackets at its end, and what they hold."""
    found = _UNIT.search(heading) if len(heading) <= LONGEST else None
    return (heading[: found.start()], found[1].strip()) if found else (heading, "")


def intended(word: object, known: Collection[str]) -> str | None:
    """The known name that a word is a misspelling of, or the singular or plural."""
    typed = parts_of(split_unit(str(word)[:LONGEST])[0])
    slips = {name: n for name in known if (n := _slips(typed, parts_of(name))) is not None}
    return min(slips, key=slips.__getitem__, default=None)


def spelling_hint(word: object, known: Collection[str]) -> str:
    """The end of a message about an unknown name: the one that was meant, or the first few."""
    if name := intended(word, known):
        return f"did you mean {name!r}?"
    return f"expected one of {listing(known)}" if known else "there are none"


def _slips(typed: list[str], name: list[str]) -> int | None:
    """The slips in the one word that differs; None where the names are simply not the same."""
    if "".join(typed) == "".join(name):
        return 0
    if len(typed) < len(name):
        typed, name = ["".join(typed)], ["".join(name)]
    pairs = [(a, b) for a, b in zip(typed, name, strict=False) if a != b]
    if len(typed) != len(name) or len(pairs) > 1 or not _is_slip(*pairs[0]):
        return None
    return _edits(*pairs[0])


def _is_slip(wrong: str, right: str) -> bool:
    if min(len(wrong), len(right)) < 3 or abs(len(wrong) - len(right)) > 2:
        return False
    if wrong + "s" == right or wrong == right + "s":
        return True
    inflected = wrong[:-1] in (right, right[:-1]) and wrong[-1] in "drsy"
    if inflected or _WORDS.fullmatch(wrong) or not wrong.isalpha():
        return False
    edits, sounds_alike = _edits(wrong, right), _consonants(wrong) == _consonants(right)
    if len(right) >= LONG_WORD:
        return edits == 1 or (edits == 2 and sounds_alike)
    if edits > 1 or wrong[0] not in right[:2]:
        return False
    swapped = sorted(wrong) == sorted(right)
    dropped = len(wrong) < len(right) and wrong[0] == right[0]
    medium = len(right) >= MEDIUM_WORD
    stray = len(wrong) > len(right) and (medium or set(wrong) == set(right))
    return swapped or dropped or stray or (medium and sounds_alike and not right.endswith("s"))


def _consonants(word: str) -> str:
    return re.sub(r"(.)\1", r"\1", word[0] + re.sub("[aeiouy]", "", word[1:]))


def _edits(first: str, second: str) -> int:
    """The fewest letters to add, drop, change or swap (the optimal string alignment distance)."""
    rows = [list(range(len(second) + 1))]
    for i, a in enumerate(first, 1):
        row = [i]
        for j, b in enumerate(second, 1):
            least = min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (a != b))
            swapped = min(i, j) > 1 and (first[i - 2], a) == (b, second[j - 2])
            row.append(min(least, rows[-2][j - 2] + 1) if swapped else least)
        rows.append(row)
    return rows[-1][-1]
