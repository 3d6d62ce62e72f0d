"""The fonts of the figures."""

import functools
import tempfile
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib import font_manager

_FULL, _SMALL = "DejaVu Sans", "DejaVu Sans Latin"
# Latin letters, and the dashes, superscripts and signs that the figures use.
_SMALL_CHARACTERS = [*range(0x20, 0x100), *range(0x2010, 0x207C), 0x2212, 0x2264, 0x2265]
_CJK = ("Noto Sans CJK JP", "Noto Sans CJK SC", "PingFang SC", "Microsoft YaHei", "SimHei")
_FAMILY_NAME_IDS = (1, 16)  # The records of a font's name table that hold its family.


@functools.cache
def families() -> list[str]:
    """Return the font families. Matplotlib takes each letter from the first that has it."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    _small_font()
    return [_SMALL, _FULL, *[name for name in _CJK if name in installed][:1], "sans-serif"]


@functools.cache
def _small_font() -> tempfile.TemporaryDirectory[str]:
    """Give Matplotlib a copy of its own font with few letters, and return the folder that holds it.

    Each PDF embeds the letters that it uses. To cut them out of the full font, which has thousands,
    takes longer than to draw the figure. The cache keeps the folder until the process ends.
    """
    options = subset.Options(glyph_names=True, layout_features=["kern"], name_IDs=["*"])
    options.drop_tables += ["FFTM", "GPOS", "GSUB", "MATH"]
    subsetter, folder = subset.Subsetter(options), tempfile.TemporaryDirectory()
    subsetter.populate(unicodes=_SMALL_CHARACTERS)
    with TTFont(str(font_manager.findfont(_FULL)), recalcTimestamp=False) as font:
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in _FAMILY_NAME_IDS:
                record.string = _SMALL
        font.save(path := Path(folder.name, "small.ttf"))
    font_manager.fontManager.addfont(path)
    return folder
