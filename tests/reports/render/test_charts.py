"""What all figures share."""

import io

import matplotlib as mpl
import pytest
from PIL import Image

from varengine.reports.render import charts


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", [r"US$ \nonsense{ C$", "_Фонд Ωμέγα 日本株"])
def test_users_text_is_drawn_as_text(text):
    figure, (axes,) = charts.new_figure(text, text)
    axes.plot([0, 1], label=charts.series_label(text))
    charts.money_axis(axes, text)
    charts.legend_below(figure)
    assert charts.png(figure)
    (entry,) = figure.legends[0].get_texts()
    assert entry.get_text().replace(r"\$", "$").strip() == text


def test_a_letter_that_the_font_lacks_comes_from_another(monkeypatch):
    def drawn(*fonts):
        monkeypatch.setattr(charts, "_FALLBACK_FONTS", fonts)
        return charts.png(charts.new_figure("Title", "\N{HIRAGANA LETTER NO}")[0])

    # STIX comes with matplotlib, and has this one Japanese letter.
    assert drawn("Not installed") == drawn() != drawn("STIXGeneral")


def test_a_long_title_with_no_spaces_keeps_its_start():
    figure, _ = charts.new_figure("Fund_" * 40, "")
    assert figure.texts[0].get_text().startswith("Fund_Fund_")


def test_a_users_settings_do_not_resize_a_png():
    with mpl.rc_context({"savefig.dpi": 30, "savefig.bbox": "tight"}):
        figure, _ = charts.new_figure("Title", "Subtitle", height=5)
        assert Image.open(io.BytesIO(charts.png(figure))).size == (1100, 550)
