"""Between values and the bytes of docs/reference/format.md.

What a release has stored is read by these for ever. So each stored name is spelled out here, and none comes from a
class that a later change could touch. Add to them; never change what they make of old bytes.
"""
