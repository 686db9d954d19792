"""A user's text stays text in a plot."""

from heatbench.report import share_figure


def test_a_name_is_neither_a_tag_nor_a_template():
    (bar,) = share_figure({"row": {"<b>%{x} 5 %": 1.0}}, "")["data"]
    assert bar["texttemplate"] == "&lt;b&gt;&#37;{x} 5 %"
