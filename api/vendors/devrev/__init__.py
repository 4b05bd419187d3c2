"""DevRev's session tokens, rev users, accounts and rev orgs."""
