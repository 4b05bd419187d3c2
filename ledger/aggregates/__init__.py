"""Profile, visitor and account: immutable values, and how a decided call changes them."""
