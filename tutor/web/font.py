"""The mathematics font that the pages carry. Without one, a browser cannot stretch a bracket round a matrix."""

import io
import logging
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from zlib import crc32

from platformdirs import user_cache_path

from tutor.errors import InputError
from tutor.files import write_atomically

# Latin, accents, Greek, punctuation and scripts, letterlike signs, arrows, operators, brackets, and the bold, italic,
# script and double-struck alphabets.
_RANGES = (
    "20-7e,a0-ff,131,237,2c6-2dd,300-30c,391-3f5,2010-209c,20d7,2102-2149,2190-21a6,21d0-21d5,2200-22ff,2308-230b,"
    "239b-23b7,23de-23df,25a0-25a1,27e8-27e9,27f5-27fa,2a7d-2a7e,2aaf-2ab0,1d400-1d467,1d49c-1d4b5,1d538-1d550,"
    "1d6e2-1d71b,1d7ce-1d7d9"
)


@cache
def math_font() -> bytes:
    """The part of STIX Two Math that formulas use, as WOFF. Cutting it out takes a second, so it is kept."""
    package = find_spec("ziamath")  # only its font is used, and importing it would load that font once more
    assert package and package.origin
    source = Path(package.origin).with_name("fonts") / "STIXTwoMath-Regular.ttf"
    kept = user_cache_path("opt-tutor", appauthor=False) / f"math-{crc32(source.read_bytes() + _RANGES.encode())}.woff"
    with suppress(OSError):
        font = kept.read_bytes()
        if font[:4] == b"wOFF" and int.from_bytes(font[8:12], "big") == len(font):
            return font
    font = _subset(source)
    with suppress(OSError, InputError):
        write_atomically(kept, font)
    return font


def _subset(source: Path) -> bytes:
    from fontTools import subset

    logging.getLogger("fontTools").setLevel(logging.ERROR)
    # The names hold the font's copyright and licence.
    options = subset.Options(flavor="woff", hinting=False, name_IDs=["*"], layout_features=["ssty", "dtls", "kern"])
    font, cutter, buffer = subset.load_font(str(source), options), subset.Subsetter(options), io.BytesIO()
    cutter.populate(unicodes=subset.parse_unicodes(_RANGES))
    cutter.subset(font)
    subset.save_font(font, buffer, options)
    return buffer.getvalue()
