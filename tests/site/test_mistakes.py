import re

import pytest

from monitor.site import SiteError, parse_site


def mistakes(text):
    with pytest.raises(SiteError) as refusal:
        parse_site(text, "site.yaml")
    return str(refusal.value).splitlines()


@pytest.mark.parametrize(
    ("old", "new", "line", "expected"),
    [
        ("format: 1", "format: 2\nnovelty: 1", 1, "Upgrade Loopwatch"),
        ("format: 1", "format:\u00a01", 2, "Line 1 has a no-break space"),
        ("timezone:", "timezon:", 4, "timezon: unknown key. Did you mean 'timezone'?"),
        ("Europe/Berlin", "Berlin", 4, "Did you mean 'Europe/Berlin'?"),
        ("Europe/Berlin", "../../etc", 4, "not a time zone"),
        ("germany", "germny", 5, "Did you mean 'germany'?"),
        ("15 %", "0.15", 6, "limits.loop_loss: '0.15' has no unit"),
        ("type: folder", "type: foldr", 9, "sources[0].type: 'foldr' is not a type of source. Did you mean 'folder'?"),
        ("5 min", "5 m", 9, "sources[0].every: '5 m' is a length, not a duration"),
        ("path: inbox", r'path: "C:\temp"', 9, "single quotes"),
        ("column: TWW Vorlauf", "source: loger", 12, "Did you mean 'logger'?"),
        ("-0.1 K", "-0,1 K", 13, "decimal point"),
        ("unit: m3/h", "unit: m3/hh", 14, "Did you mean 'm3/h'?"),
        ("on-change", "onchange", 14, "Did you mean 'on-change'?"),
        ("mounting: surface", "accuracy: 2 %", 15, "not a temperature difference"),
        ("surface}", "surface}\n  east: {unit: degF}", 16, "points.east: also given on line 15"),
        ("copper", "coper", 18, "pipe_types.lagged.material: 'coper' is not a known material. Did you mean 'copper'?"),
        ("28x1.5 mm", "28 mm", 18, "pipe_types.lagged.size: '28 mm' is not a standard size"),
        ("28x1.5 mm", "28x1,5 mm", 18, "decimal point"),
        ("30 mm", "30", 18, "pipe_types.lagged.insulation.thickness: '30' has no unit"),
        ("drop: 5 K", "drop: 5 K, flow: 3 L/min", 22, "both `drop` and `flow`"),
        ("drop: 5 K", "drop: 55 degC", 22, "supply minus return"),
        ("supply: 60 degC", "supply: 60 degF", 22, "must be warmer than `ambient`"),
        ("return: return,", "return: retrun,", 23, "no point 'retrun'. Did you mean 'return'?"),
        ("return: return,", "return_: return,", 23, "unknown key. Did you mean 'return'?"),
        ("return: return,", "return: flow,", 23, "must be a temperature, but 'flow' is in m3/h"),
        ("return: return,", "return: supply,", 23, "already the `supply`"),
        ("00:30-04:30", "0:30-25:00", 24, "not a span of the day"),
        ("to: fork, ", "", 26, "loops[0].pipes[0].to: missing"),
        ("34 m", "-34 m", 27, "above zero"),
        ("34 m", ".nan", 27, "does not start with a number"),
        ("34 m", "34 m, rise: 40 m", 27, "more than the pipe's length"),
        ("34 m", "34 m, inner_diameter: 30 mm", 27, "less than the inner"),
        ("34 m", "34 m, loss: 8 W/m", 27, "only `method: fixed`"),
        ("34 m, type: lagged", "34 m, type: laged", 27, "Did you mean 'lagged'?"),
        ("id: back", "id: main", 29, "already used on line 26"),
        ("4: 2.5", "4: 0.25", 31, "not a Kv table"),
        ("pipe: west-riser", "pipe: west-risr", 32, "Did you mean 'west-riser'?"),
        ("id: charger", "id: east", 35, "already used on line 31"),
        ("    type: plate", "\ttype: plate", 36, "spaces, not tabs"),
        ("hot_out: 30 degC", "hot_out: 80 degC", 37, "must be warmer"),
        ("cold_out: 60 degC}", "cold_out: 60 degC", 37, "not valid YAML"),
        ("750 L", "1,000 L", 41, "no thousands separator"),
        ("750 L", "*big", 41, "names no anchor"),
        ("750 L", "!!python/name:os.getcwd 750 L", 41, "means nothing here"),
        ("8 h}", "8 h}\n---\nid: other", 45, "second document"),
    ],
)
def test_one_mistake_gives_one_message_at_its_line(example, old, new, line, expected):
    (message,) = mistakes(example.replace(old, new, 1))
    assert message.startswith(f"site.yaml:{line}: ")
    assert expected in message


def test_the_manual_shows_real_messages(example, manual):
    text = example.replace("accuracy: 0.15 K, offset", "acuracy: 0.15 K, offset").replace("12 m", "12", 1)
    assert mistakes(text) == manual.split("```text\n")[1].split("```")[0].splitlines()


def test_mistakes_of_every_kind_come_together_in_file_order(example):
    for old, new in [("750 L", "750"), ("flow: flow", "flow: gone"), ("name:", "nam:"), ("id: back", "id: main")]:
        example = example.replace(old, new)
    assert [message.split(":")[1] for message in mistakes(example)] == ["3", "23", "29", "41"]


@pytest.mark.parametrize("text", ["", "# nothing", "time,supply\n1,2", "- a", "a: \x07", "a: " + "[" * 5000, "&a [*a]"])
def test_text_that_is_no_site_is_refused(text):
    (message,) = mistakes(text)
    assert message.startswith("site.yaml:1: ")


def test_aliases_cannot_multiply_without_bound():
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    assert "too large" in mistakes("\n".join(["a0: &a0 [x]", *levels]))[0]


def test_control_characters_do_not_reach_the_terminal(example):
    assert r"'\x1b[2J'" in mistakes(example.replace("germany", r'"\e[2J"'))[0]


@pytest.mark.parametrize("wrong", ["[[x], {y: z}]", "{x: [y]}"])
def test_a_wrong_shape_anywhere_is_a_mistake_and_no_crash(example, wrong):
    for value in re.finditer(r"(?<=: )[^{\[\n][^,}\n]*|\{[^{}]*\}", example):
        assert mistakes(example[: value.start()] + wrong + example[value.end() :])
