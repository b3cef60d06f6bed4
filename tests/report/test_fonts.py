import io

import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

import micscan
from micscan import MicscanWarning
from micscan.report.plots import fonts

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def installed(monkeypatch):
    """The system's fonts, on a machine that has only matplotlib's own."""
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(fonts, "_system_fonts", lambda: paths)
    paths = []
    return paths


def font_with(letters, path):
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((0, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "mark"], pen.glyph())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "mark"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Made Up", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def rendered(x_name, y_name, levels):
    """Matplotlib warns of a letter that it cannot draw, which fails the test."""
    x, figure = pd.Series(levels * 20, name=x_name), Figure()
    score = micscan.pair(x, pd.Series(np.arange(len(x)), name=y_name), categorical=True)
    ax = score.plot(figure.subplots(), color=x)
    figure.savefig(io.BytesIO(), dpi=30)
    return ax


def test_greek_and_cyrillic_need_no_other_font(installed):
    assert rendered("β-катенин", "Ω", ["да", "нет"]).get_xlabel() == "β-катенин"


def test_an_installed_font_supplies_the_letters_that_the_usual_one_lacks(installed, tmp_path):
    installed.append(font_with("基因ひら男女", tmp_path / "made.ttf"))
    ax = rendered("β 基因", "ひら", ["男", "女"])
    assert (ax.get_xlabel(), ax.xaxis.label.get_fontfamily()[-1]) == ("β 基因", "Made Up")


def test_with_no_such_font_there_is_one_warning(installed):
    with pytest.warns(MicscanWarning, match="No installed font") as caught:
        ax = rendered("基因", "ひら", ["男", "女"])
    assert (len(caught), ax.get_xlabel()) == (1, "<57FA><56E0>")
