import pytest

from tests.formats.workbooks import workbook

MATRIX = [["Page", "Action", "staff", "Until"], ["/a", "read;write", "x", "1/2/2999"]]


def test_workbooks_are_read_with_every_flag(cli, file, new_org):
    def add_notes(sheet):
        sheet.parent.create_sheet("Notes")["A1"] = "Draft"

    flags = "--column Page=resource --column Until=Expires --timezone UTC --date-order dmy"
    name = file("rights.xlsx", workbook(MATRIX, add_notes))
    ran = cli("import", new_org.id, name, "--sheet=Sheet", "--matrix", "--split=;", *flags.split())
    assert "not imported: 'Notes'" in ran.err
    members = workbook([[], ["Members"], ["Username", "Roles"], ["007", "staff"]])
    assert "row 2 is above the header" in cli("import", new_org.id, file("members", members)).err
    allowed = [new_org.allowed("007", action, "/a") for action in ("read", "write", "delete")]
    assert allowed == [True, True, False]
    assert "2999-02-01T00:00:00" in cli("export", new_org.id).out


@pytest.mark.parametrize(
    ("content", "flags", "said"),
    [
        (workbook([["user", "role"], ["a", "r"], ["b", "#REF!"]]), [], "cell B3 has the error"),
        (
            workbook([["role", "action", "resource", "condition"], [], ["r", "a", "/a", "1 +"]]),
            [],
            "sheet 'Sheet', row 3: ",
        ),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", [], "an .xls workbook, or has a password"),
        ("user,role\na,r\n", ["--sheet", "A"], "--sheet is for .xlsx"),
        ("users: []", ["--matrix"], "--matrix is for CSV"),
        ("user,role\na,r\n", ["--column", "Email"], "as in Email=user"),
        ("user,role\na,r\n", ["--column", "a=user", "--column", "A=role"], "mapped twice"),
        ("user,role\na,r\n", ["--split", ""], "one character"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_file_writes_nothing(cli, file, new_org, content, flags, said):
    assert said in cli("import", new_org.id, file("rights", content), *flags, status=2).err
    assert "does not exist" in cli("export", new_org.id, status=2).err
