import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hjlib._parameters import from_file
from hjlib.parameters import read


@pytest.mark.parametrize(
    "typed",
    ["[2, 4]", "2,4", "2 4", "2; 4", "(2, 4)", "range(2, 5, 2)", "2, 4, 2", "2.0 4"]
    + [[2, 4], ["2", "4"], (2, 4.0), range(2, 5, 2), np.array([2, 4])],
)
def test_ways_to_type_a_list(typed):
    assert read(m=typed).m == [2, 4]


def test_one_value_is_a_list_and_text_is_a_number():
    assert vars(read(m=4, delta="4", eps="1e-6")) == {"m": [4], "delta": [4], "eps": 1e-6}


def test_a_decimal_comma_is_never_guessed():
    with pytest.raises(ValueError, match=r"ambiguous.*1\.5.*\[1, 5\]"):
        read(alpha="1,5")
    assert read(alpha="0.5,1").alpha == [0.5, 1]
    assert read(alpha="1, 5").alpha == [1, 5]
    assert read(alpha="0,5; 1,5").alpha == [0.5, 1.5]


@given(
    st.lists(st.floats(1e-300, 1e300), min_size=1, unique=True), st.sampled_from([", ", " ", ";"])
)
def test_any_list_of_numbers_reads_back(numbers, separator):
    assert read(delta=separator.join(map(repr, numbers))).delta == numbers


@pytest.mark.parametrize(
    "spelling, name",
    [("Alpha", "alpha"), ("α", "alpha"), ("Δ", "delta"), ("ε", "eps"), ("epsilon", "eps")],
)
def test_other_spellings_of_a_name(spelling, name):
    assert list(vars(read(**{spelling: 1}))) == [name]


@pytest.mark.parametrize(
    "given, says",
    [
        ({"alhpa": 1}, "nearest is 'alpha'"),
        ({"methods": "hjmds, mhjdms"}, "nearest is 'mhjmds'"),
        ({"alpha": 1, "α": 2}, "twice"),
        ({"m": []}, "m is empty"),
        ({"delta": ""}, "delta is empty"),
        ({"m": "2.5"}, "whole number"),
        ({"delta": "0.1, -1"}, "positive"),
        ({"delta": "wide"}, "'wide'"),
        ({"eps": [1, 2]}, "one value"),
        ({"width": "one column"}, "nearest is 'one-column'"),
    ],
)
def test_mistakes_are_named(given, says):
    with pytest.raises(ValueError, match=says):
        read(**given)


CLEAN = "# température, in °C\nm: [2, 4]\nalpha:\n  - 0.5\n  - 1\neps: 1e-6\nproblems: bard\n"
MEANT = {"m": [2, 4], "alpha": [0.5, 1], "eps": 1e-6, "problems": ["bard"]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "name, text",
    [("p.yml", CLEAN), ("p.yml", CLEAN.replace("\n", "\r\n")), ("p.txt", json.dumps(MEANT))]
    + [("p.json", json.dumps(MEANT, indent="\t"))],
)
def test_a_file_however_it_was_saved(tmp_path, name, text, encoding):
    (file := tmp_path / name).write_bytes(text.encode(encoding))
    assert vars(read(**from_file(file))) == MEANT


@pytest.mark.parametrize("name", ["p.yml", "p.json"])
def test_another_encoding_is_named(tmp_path, name):
    (file := tmp_path / name).write_bytes('{"out": "température"}'.encode("cp1252"))
    with pytest.raises(ValueError, match="save it as UTF-8"):
        from_file(file)


@pytest.mark.parametrize(
    "name, value, most",
    [
        ("m", "range(1, 1000000000)", "100,000"),
        ("delta", range(1, 10**30), "100,000"),
        ("alpha", itertools.count(1), "100,000"),
        ("x0", ["range(1000000000)"], "100,000"),
        ("problems", "range(1000000000)", "100,000"),
        ("eps", np.broadcast_to(1.0, 10**10), "100,000"),
        ("eps_grid", "range(1, 1000000000)", "25"),
        ("sizes", range(2, 99), "25"),
        ("sizes", 1e9, "100,000"),
        ("starts", 1e9, "1,000"),
    ],
)
def test_every_size_has_a_limit(name, value, most):
    with pytest.raises(ValueError, match=f"{name} can .* at most {most}"):
        read(**{name: value})


def test_the_map_of_starts_has_a_limit():
    assert read(starts=1000, eps_grid=0.1).starts == 1000
    with pytest.raises(ValueError, match="at most 1,000,000, got 2,000,000"):
        read(starts=1000, eps_grid=[0.1, 0.01])


@pytest.mark.parametrize(
    "text, says",
    [
        ("m: 1\nm: 2", "twice"),
        ("m: [1", "not valid YAML"),
        ("- 1", "must hold lines"),
        ("", "p.yml sets no"),
        ("# m: 2\n", "p.yml sets no"),
        ("{}", "p.yml sets no"),
    ],
)
def test_a_bad_file(tmp_path, text, says):
    (file := tmp_path / "p.yml").write_text(text)
    with pytest.raises(ValueError, match=says):
        from_file(file)


def test_a_json_file_with_a_comment(tmp_path):
    (file := tmp_path / "p.json").write_text('{\n"m": 2, // the limit\n"alpha": 1}')
    with pytest.raises(ValueError, match="not valid JSON.*line 2"):
        from_file(file)


@pytest.mark.parametrize("width, says", [("84", "such as 84mm"), ("2cm", "from 60mm")])
def test_a_width_needs_a_unit_and_room(width, says):
    assert read(width="8,4 CM").width == "8.4cm"
    with pytest.raises(ValueError, match=says):
        read(width=width)


@pytest.mark.parametrize(
    "empty", [[], (), "[]", "[ ]", "()", range(0), "range(0, 0)", np.array([])]
)
def test_an_empty_list_of_sizes_means_no_other_sizes(empty):
    assert read(sizes=empty).sizes == []
    assert read(sizes=None).sizes is None
    with pytest.raises(ValueError, match="m is empty"):
        read(m=empty)
