import msgspec
import pytest

from grantree.formats import yaml_text
from grantree.formats.files import typed
from grantree.formats.text import Text
from grantree.model.errors import Invalid


def read(content):
    return yaml_text.parse(Text("a.yaml", content))


@pytest.mark.parametrize("name", ["level", "json", "value", "properties", "meta", "quotas"])
@pytest.mark.parametrize("value", [2, 2.0, 10**20, True, "2", [], [1, "é'", False], ["a"]])
def test_a_value_keeps_its_type_wherever_it_stands(name, value):
    document = {
        "org": {"properties": {name: value}},
        "users": [{"properties": {name: {"value": value}}}],
        "properties": [{"name": name, "value": value}],
    }
    data = document | {"cases": [{"given": document}]}
    assert repr(read(yaml_text.write(data))) == repr(data)


def test_only_a_value_that_is_not_text_is_written_as_json():
    data = {"properties": {"a": 2, "b": "x", "properties": {"value": "x", "hidden": True}}}
    assert yaml_text.write(data) == (
        "properties:\n  a:\n    json: '2'\n  b: x\n  properties:\n    value: x\n    hidden: true\n"
    )


def test_bare_scalars_stay_text():
    data = read("properties: {json: 2, a: true, b: [1, true], c: {value: 2}, d: null}")
    assert data["properties"] == {
        "json": "2",
        "a": "true",
        "b": ["1", "true"],
        "c": {"value": "2"},
        "d": None,
    }


def test_a_merged_value_is_decoded():
    data = read("a: &a {level: {json: '2'}}\nproperties: {<<: *a}")
    assert data == {"a": {"level": {"json": "2"}}, "properties": {"level": 2}}


@pytest.mark.parametrize("field", ["meta", "context", "params"])
def test_free_json_is_left_alone(field):
    data = {"acls": [{field: {"properties": {"a": {"json": "2"}, "b": 2}}}]}
    assert read(yaml_text.write(data)) == data
    assert yaml_text.write(data).count("json") == 1


@pytest.mark.parametrize(
    ("value", "said"),
    [
        *(
            (f"{{json: '{source}'}}", "is not JSON for a string")
            for source in ("two", "", "null", "NaN", "1e999", "{}", "[[1]]", r'"\ud800"')
        ),
        ("{json: [1]}", "json takes JSON in quotes"),
        ("{json: '2', hidden: true}", "json stands alone"),
    ],
)
def test_bad_json_has_its_line(value, said):
    with pytest.raises(Invalid, match=f"^a.yaml, line 3: .*{said}"):
        read(f"users:\n- properties:\n    level: {value}\n")


def test_a_typed_value_passes_beside_text_that_must_be_converted():
    class Holder(msgspec.Struct):
        properties: dict[str, str | int | float | bool]
        hidden: bool

    properties = {"a": 2, "b": True, "c": 2.5, "d": "2"}
    fitted = typed({"properties": properties, "hidden": "true"}, Holder)
    assert repr(fitted) == repr(Holder(properties, True))


@pytest.mark.parametrize(
    "id", ["0o17", "089", "+1e3", "1e3", "-.5", ".5e3", "1.e3", "0x1F", "08_9"]
)
def test_an_id_that_is_a_number_in_yaml_1_2_is_quoted(id):
    assert yaml_text.write({"id": id}) == f"id: '{id}'\n"
