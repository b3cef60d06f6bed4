"""Names in any script on a matplotlib plot, in whatever installed fonts have their letters."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

from micscan._errors import warn
from micscan.results.describing.summary import printable


class Lettering:
    """Writes one plot's names. Letters that no font has become numbers, with one warning."""

    def __init__(self) -> None:
        self._warned = False

    def write(self, text: Any, words: str) -> None:
        """Set the words of a matplotlib `Text`."""
        # Between two dollar signs matplotlib would read a name as mathematics.
        text.set(text=words, parse_math=False)
        if words.isascii():
            return
        families = list(text.get_fontfamily())
        lacking = set(words) - {"\n"}
        for path in _files(text.get_fontproperties()):
            lacking -= _letters(path)
        for family, letters in _installed() if lacking else ():
            if not lacking.isdisjoint(letters):
                families.append(family)
                lacking -= letters
            if not lacking:
                break
        spelled = {ord(letter): f"<{ord(letter):04X}>" for letter in lacking}
        text.set(text=words.translate(spelled), fontfamily=families)
        if lacking and not self._warned:
            self._warned = True
            warn(
                f"No installed font has all the letters of {printable(words, 40)!r}, so the plot "
                "gives their Unicode numbers. Install one, such as Noto Sans CJK, or use the HTML "
                "report."
            )

    def ticks(self, axis: Any, places: Any, names: list[str], **style: Any) -> None:
        """Put names along an axis."""
        axis.set_ticks(places)
        written = []
        for text, name in zip(axis.get_ticklabels(), names, strict=True):
            self.write(text, name)
            written.append(text.get_text())
        axis.set_ticklabels(written, parse_math=False, **style)


def are_truetype(texts: Iterable[Any]) -> bool:
    """Whether every font that these `Text`s name has TrueType outlines, and not CFF ones."""
    fonts = {text.get_fontproperties() for text in texts}
    return all(_is_truetype(path) for font in fonts for path in _files(font))


def _files(font: Any) -> Iterator[str]:
    """The file of each of a font's families."""
    from matplotlib import font_manager

    for family in font.get_family():
        one = font.copy()
        one.set_family(family)
        yield font_manager.findfont(one)


def _installed() -> Iterator[tuple[str, frozenset[str]]]:
    """Each family and its letters: first those that matplotlib knows, then any installed since."""
    from matplotlib import font_manager

    manager, seen = font_manager.fontManager, set()
    for again in (False, True):
        if again:
            for path in set(_system_fonts()) - {font.fname for font in manager.ttflist}:
                try:
                    manager.addfont(path)
                except (OSError, RuntimeError):  # damaged, or bitmaps only
                    continue
        for font in sorted(manager.ttflist, key=_preference):
            # Matplotlib's last resort has a box for every letter, and its TeX fonts have symbols.
            unfit = font.name.startswith(("Last Resort", "LastResort", "cm", "STIXNonUni"))
            if font.name not in seen and font.style == "normal" and not unfit:
                seen.add(font.name)
                yield font.name, _letters(font.fname)


def _preference(font: Any) -> tuple[bool, bool, str]:
    """Sans serif leads, and within that TrueType, which alone stays editable in a PDF."""
    return "Sans" not in font.name, not _is_truetype(font.fname), font.name


@functools.cache
def _system_fonts() -> list[str]:
    from matplotlib import font_manager

    return font_manager.findSystemFonts()


@functools.cache
def _is_truetype(path: str) -> bool:
    """OpenType gives the table "maxp" the version 1.0 for those outlines, and 0.5 for CFF."""
    from matplotlib.ft2font import FT2Font

    try:
        table = FT2Font(path).get_sfnt_table("maxp")
    except (OSError, RuntimeError):
        return False
    return table is not None and table["version"][0] == 1


@functools.lru_cache(maxsize=16)
def _letters(path: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(map(chr, FT2Font(path).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()
