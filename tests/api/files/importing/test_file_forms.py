"""Files as people really save them give the same profiles as a clean one."""

import codecs
import gzip

import pytest

CLEAN = 'user_id,email,first_name,city\n007,zoe@example.com,Zoë,"Köln, DE"\n42,sean@example.com,Seán,Cork €\n'
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
PEOPLE = {
    "007": {"email": "zoe@example.com", "first_name": "Zoë", "city": "Köln, DE"},
    "42": {"email": "sean@example.com", "first_name": "Seán", "city": "Cork €"},
}


def between(separator):
    return CLEAN.replace(",", separator).replace(f'"Köln{separator} DE"', "Köln, DE")


FORMS = {
    "clean": CLEAN,
    "semicolons": between(";"),
    "tabs": between("\t"),
    "bars": between("|"),
    "a sep line": "sep=;\r\n" + between(";"),
    "a sep line with an unusual separator": "sep=^\n" + between("^"),
    "UTF-8 with a mark": CLEAN.encode("utf-8-sig"),
    "a mark before a quoted heading": ('"user_id"' + CLEAN.removeprefix("user_id")).encode("utf-8-sig"),
    "Excel's Unicode text": between("\t").replace("\n", "\r\n").encode("utf-16"),
    "big-endian UTF-16": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "a title": "Customers, March\n\n" + CLEAN,
    "a padded title": "Customers;;;\n;;;\n" + between(";"),
    "a title that is a key's name": "Email\n" + CLEAN,
    "a title with a stray quote": '"Best customers\n' + CLEAN,
    "labels above": "User ID,9001\nEmail,admin@example.com\nExported,2025-03-14\n" + CLEAN,
    "groups above": "Who,,Details,\n" + CLEAN,
    "empty rows": "\n\n" + HEADER + "\n" + FIRST + ",,,\n   \n" + SECOND + ",,,\n\n",
    "many empty rows first": "\n" * 150 + CLEAN,
    "headings for people": "User ID,E-mail,First Name, CITY \n" + FIRST + SECOND,
    "headings in camel case": "userId,eMail,FirstName,City\n" + FIRST + SECOND,
    "padded cells": HEADER + ' 007 , zoe@example.com ,\xa0Zoë, "Köln, DE" \n' + SECOND,
    "empty columns at both ends": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "rows that end in a separator": HEADER + FIRST.replace("\n", ",\n") + SECOND,
    "a code fence": f"```csv\n{CLEAN}```\n",
    "two files joined": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "an id guarded from Excel": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_clean_files_profiles(desk, content):
    assert desk.take(content).counts == (2, 0, 0, 0)
    assert desk.people == PEOPLE


def test_windows_1252_is_announced_and_utf_8_is_not(desk):
    assert "not UTF-8 (see line 2), so it is read as Windows-1252" in desk.take(CLEAN.encode("cp1252")).err
    assert "1252" not in desk.take(CLEAN).err


def test_a_late_byte_decides_the_encoding_of_the_whole_file(desk):
    desk.take(("user_id,name\n1,Ã©\n" + " " * 2_000_000 + "\n2,é\n").encode("cp1252"))
    assert desk.people == {"1": {"name": "Ã©"}, "2": {"name": "é"}}


def test_the_encoding_option_overrides_detection(desk):
    desk.take("user_id,name\n1,Иван\n".encode("cp1251"), "--encoding", "cp1251")
    assert desk.people == {"1": {"name": "Иван"}}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"user_id,name\r\n1,a\r\n2,\x81\r\n", (), "Line 3 is neither UTF-8 nor Windows-1252 text. Name its encoding"),
        (b"\xef\xbb\xbfuser_id,name\n1,\xe9\n", (), "Line 2 is not UTF-8 text"),
        (CLEAN.encode("cp1252"), ("--encoding", "utf-8"), "Line 2 is not utf-8 text"),
        (CLEAN.encode("utf-16")[:-1], (), "Line 3 is not UTF-16-LE text"),
        (CLEAN, ("--encoding", "hex"), "--encoding: hex is not known"),
        (gzip.compress(CLEAN.encode())[:-9], (), "This gzip file is cut short or damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", (), "Save it as .xlsx"),
        (b"PK\x03\x04 and no more", (), "no readable .xlsx workbook"),
        ("ada@example.com,Ada\nben@example.com,Ben\n", ("--map", "email=#1"), "line 1: This holds an email address"),
        (CLEAN, ("--header-line", "9"), "No row starts at line 9"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(desk, content, options, message):
    assert message in desk.refuse(content, *options)


def test_an_unreadable_file_stops_the_import_before_any_write(desk):
    desk.run("import", desk.write("good.csv", CLEAN), "missing.csv", status=1)
    assert desk.calls == []


@pytest.mark.parametrize("content", ["", "\n \n", codecs.BOM_UTF8, ",,\n"])
def test_an_empty_file_is_said_to_be_empty(desk, content):
    done = desk.take(content)
    assert (done.counts, done.err) == ((0, 0, 0, 0), "list.csv is empty.\n")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_cell_may_span_lines_and_later_lines_keep_their_numbers(desk, line_end):
    done = desk.take('user_id,note\n1,"say ""hi""\nagain"\n,nobody\n'.replace("\n", line_end), status=1)
    assert "list.csv, line 4: A call needs" in done.err
    assert desk.people == {"1": {"note": 'say "hi"\nagain'}}


@pytest.mark.parametrize("later", ["Cy", '"Cy"'])
def test_a_quote_left_open_spoils_only_its_own_line(desk, later):
    done = desk.take(f'user_id,name\n1,"Ada\n2,Ben\n3,{later}\n4\n', status=1)
    assert "line 2: A quote is not closed" in done.err
    assert "line 5: It has 1 cell" in done.err
    assert desk.people == {"2": {"name": "Ben"}, "3": {"name": "Cy"}}


def test_between_tabs_a_quote_can_be_plain_text(desk):
    desk.take('user_id\tname\n1\t"Red" Ada\n2\t"Ben\n')
    assert desk.people == {"1": {"name": '"Red" Ada'}, "2": {"name": '"Ben'}}


def test_a_row_of_another_width_is_invalid(desk):
    content = "user_id,name,city\n1,Lovelace, Ada,London\n2,Ben\n"
    done = desk.take(content, status=1)
    assert "line 2: It has 4 cells and the header has 3. A value that holds the separator needs quotes" in done.err
    assert "line 3: It has 2 cells and the header has 3, so it may be cut short. Give --short-rows" in done.err
    assert desk.take(content, "--short-rows", status=1).counts == (1, 0, 0, 1)
    assert desk.people == {"2": {"name": "Ben"}}


def test_a_value_under_no_heading_is_not_dropped_unseen(desk):
    content = ",user_id,channel\n0,7,email\n"
    assert "line 2: Column 1 has a value and no heading. Give --skip '#1'" in desk.take(content, status=1).err
    desk.take(content, "--skip", "#1")
    assert desk.people == {"7": {"channel": "email"}}


@pytest.mark.parametrize("rows", ["17,email\n", "ada,email\nben,phone\n"])
def test_a_value_that_is_a_keys_name_does_not_make_its_row_the_header(desk, rows):
    assert "line 1: No column is called user_id" in desk.refuse("Customer,Channel\n" + rows)


@pytest.mark.parametrize("header", ["Email,Name", "Email,2FA"])
def test_a_title_may_be_as_wide_as_the_header(desk, header):
    desk.take(f"Customers,March\n{header}\nada@example.com,x\n")
    assert desk.people[None]["email"] == "ada@example.com"


def test_the_header_line_option_overrides_the_search(desk):
    desk.take("email,name\nuser_id,plan\n1,pro\n", "--header-line", "2")
    assert desk.people == {"1": {"plan": "pro"}}
