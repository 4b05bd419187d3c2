def test_calls_go_in_and_an_explained_profile_comes_out(site):
    site.keys = site.json("init")["keys"]
    server = site.serve()
    server.send("pageHit", role="public", anonymous_id="laptop", page={"url": "https://example.com/"})
    server.send("identify", anonymous_id="laptop", user_id="42", fields={"name": "Ada", "phone": "+15550100"})
    server.send("updateIdentity", user_id="42", source="opFields", actor="desk-2", fields={"phone": "+15550199"})

    profile = server.profile("user_id:42")
    assert (profile["display_name"], profile["anonymous_ids"], profile["calls"]) == ("Ada", ["laptop"], 3)
    phone = server.profile("user_id:42", "explain")["fields"]["phone"]
    assert (phone["value"], phone["outranked"][0]["actor"]) == ("+15550100", "desk-2")
    assert site.json("show", "user_id:42") == profile
    assert site.json("verify")["ok"]
    assert server.stop() == 0
    assert server.log == ""
