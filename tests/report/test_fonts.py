import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.image import imread

import micscan
from micscan import MicscanWarning
from micscan.report.plots import fonts
from micscan.report.plots.figure import PrintFigure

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
    """With TrueType outlines in a .ttf file, and with CFF ones in an .otf."""
    truetype = path.suffix == ".ttf"
    pen = TTGlyphPen(None) if truetype else T2CharStringPen(1000, None)
    builder, family = FontBuilder(1000, isTTF=truetype), path.stem
    pen.moveTo((0, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "mark"], pen.glyph() if truetype else pen.getCharString())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "mark"))
    if truetype:
        builder.setupGlyf(glyphs)
    else:
        builder.setupCFF(family, {}, glyphs, {})
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": family, "styleName": "Regular", "psName": family})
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
    installed.append(font_with("基因ひら男女", tmp_path / "MadeUp.ttf"))
    ax = rendered("β 基因", "ひら", ["男", "女"])
    assert (ax.get_xlabel(), ax.xaxis.label.get_fontfamily()[-1]) == ("β 基因", "MadeUp")


def test_with_no_such_font_there_is_one_warning(installed):
    with pytest.warns(MicscanWarning, match="No installed font") as caught:
        ax = rendered("基因", "ひら", ["男", "女"])
    assert (len(caught), ax.get_xlabel()) == (1, "<57FA><56E0>")


def saved(name, path):
    """A figure that holds nothing but the name."""
    figure = PrintFigure(figsize=(1, 1))
    fonts.Lettering().write(figure.text(0.1, 0.4, "", size=20), name)
    figure.savefig(path)
    return path.read_bytes()


def test_truetype_is_preferred_and_only_cff_outlines_cost_a_pdf_its_editable_text(
    installed, tmp_path
):
    installed += [font_with("基因", tmp_path / "A.otf"), font_with("基", tmp_path / "B.ttf")]
    editable, outlined = (saved(name, tmp_path / "a.pdf") for name in ("基", "基因"))
    assert (b"/FontFile2" in editable, b"/Type3" in editable) == (True, False)
    assert (b"/FontFile2" in outlined, b"/Type3" in outlined) == (False, True)
    assert ">基因</text>" in saved("基因", tmp_path / "a.svg").decode()


@pytest.mark.skipif(not shutil.which("gs"), reason="needs Ghostscript")
@pytest.mark.parametrize("ending", ["pdf", "eps"])
def test_ghostscript_draws_letters_with_cff_outlines(installed, tmp_path, ending):
    installed.append(font_with("基因", tmp_path / f"For{ending}.otf"))
    saved("基因", figure := tmp_path / f"a.{ending}")
    flags = ["-q", "-dEPSCrop", "-sDEVICE=pnggray", "-o", picture := tmp_path / "a.png"]
    subprocess.run(["gs", *flags, figure], check=True)
    assert (imread(picture) < 0.5).sum() > 200
