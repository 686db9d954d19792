import pytest
import yaml

from heatbench.files import edit_yaml

SHARED = """\
# top
zones:
  a: &a  # first
    gains: &g {kp: 1}  # why
    lamps: 3
  b: {<<: *a}
  c: *a
  d:
    gains:
      kp: 5  # mine
      ti: 2
"""


def test_an_edit_keeps_comments_and_changes_no_one_who_shares_the_block():
    changes = {
        ("zones", name, "gains"): {"kp": kp} for name, kp in (("b", 20), ("c", 30), ("d", 40))
    }
    assert edit_yaml(SHARED, "bench.yaml", changes) == (
        SHARED.replace("{<<: *a}", "{<<: *a, gains: {kp: 20}}")
        .replace("c: *a", "c: {<<: *a, gains: {kp: 30}}")
        .replace("5  # mine\n      ti: 2", "40  # mine")
    )


@pytest.mark.parametrize("change", [{"gains": {"kp": 7}}, {"new": [1, 2]}, {"gains": None}])
def test_an_edit_of_an_anchored_block_does_not_reach_those_who_use_it(change):
    new = edit_yaml(SHARED, "", {("zones", "a", key): value for key, value in change.items()})
    expected = yaml.safe_load(SHARED)
    expected["zones"]["a"] = expected["zones"]["a"] | change
    assert yaml.safe_load(new) == expected
    assert all(kept in new for kept in ("# top", "&a  # first", "&g", "# why", "# mine"))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("text", "keys", "value", "expected"),
    [
        ("a:   1   # x\nb: 2", ("a",), "5 mm", "a:   5 mm   # x\nb: 2"),
        ("a:\nb: 2 # x", ("a",), {"k": True}, "a: {k: true}\nb: 2 # x"),
        ("a: 1  # x\n# y\n", ("b",), 1e-5, "a: 1  # x\nb: 1e-05\n# y\n"),
        ("a: {x: 1,  # x\n  y: 2}\n", ("a", "z"), 3, "a: {x: 1,  # x\n  y: 2, z: 3}\n"),
        ("a: {x: 1, y: 2}  # x\n", ("a",), {"y": 3}, "a: {y: 3}  # x\n"),
        ("a: {}  # x\n", ("a", "y"), 3, "a: {y: 3}  # x\n"),
        ("a:  # x\n- 1\n- 2\n# y\nb: 1\n", ("a",), [], "a:  # x\n  []\n# y\nb: 1\n"),
        ("a: []\n# y\n", ("a",), [{"k": 1}, {"k": 2}], "a:\n  - {k: 1}\n  - {k: 2}\n# y\n"),
        ("- k: 1  # x\n- k: 2\n", (0, "m"), "a: #b", '- k: 1  # x\n  m: "a: #b"\n- k: 2\n'),
        ("a: |\n  text\n\nb: 1\n", ("a",), "null", 'a: "null"\n\nb: 1\n'),
        ("a: &n 1\nb: *n  # x\n", ("a",), 2, "a: &n 2\nb: 1  # x\n"),
        (
            "a: {<<: &m {k: 1}}\nb: {<<: [*m]}\n",
            ("b", "k"),
            2,
            "a: {<<: &m {k: 1}}\nb: {<<: [*m], k: 2}\n",
        ),
        (
            "---\nимя:\u00a0'я'\nb: 1\n---\n",
            ("b",),
            "../ю.stl",
            "---\nимя:\u00a0'я'\nb: ../ю.stl\n---\n",
        ),
    ],
)
def test_only_the_changed_value_is_rewritten(text, keys, value, expected, newline):
    new = edit_yaml(text.replace("\n", newline), "", {keys: value})
    assert new == expected.replace("\n", newline)


def test_syntax_that_cannot_be_edited_in_place_still_gives_the_right_content():
    new = edit_yaml("a: [k: 1]\n", "", {("a", 0, "m"): "x"})
    assert yaml.load(new, yaml.BaseLoader) == {"a": [{"k": "1", "m": "x"}]}
