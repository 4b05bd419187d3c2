from playwright.sync_api import expect


def test_an_admin_indexes_a_field_and_removes_the_index(sqlite_site, open_console):
    server = sqlite_site.init().serve()
    server.send("identify", user_id="ada", fields={"<b>/plan": "pro"})
    console = open_console(server)
    console.link("Profiles").click()
    console.link("Indexed fields").click()
    console.page.get_by_role("textbox", name="Field").fill("<b>/plan")
    console.button("Index the field").click()
    expect(console.page.get_by_role("row", name="<b>/plan")).to_contain_text("Ready")

    console.button("Remove <b>/plan").click()
    console.confirm("Remove")
    expect(console.page.get_by_role("table")).to_have_count(0)
    assert server.get("indexes", role="admin")["items"] == []
