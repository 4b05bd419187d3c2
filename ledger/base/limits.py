"""Every size limit that a caller can meet."""

CALL_BYTES = 64 * 1024
CALL_FIELDS = 500
NESTING = 16
IDENTIFIER_CHARACTERS = 255
CALL_IDENTIFIERS = 50
REASON_CHARACTERS = 2_000

KINDS = 20
VALUES_OF_A_KIND = 100
LONGEST_TIMEOUT = 100 * 365 * 24 * 60 * 60

BATCH_BYTES = 8 * 1024 * 1024
BATCH_CALLS = 10_000
BATCH_REVOCATIONS = 50

# A browser sends all the cookies of the site's domain, though none is read here.
HEADER_BYTES = 128 * 1024
ALL_HEADERS_BYTES = 256 * 1024
HEADERS = 256

PUBLIC_CALLS_A_SECOND = 100

PROFILE_FIELDS = 2_000
# A removed name is remembered for the time rule. Without a bound, removals alone could grow a profile for ever.
REMEMBERED_FIELDS = 2 * PROFILE_FIELDS
# Of its values, as JSON. Every call rewrites its profile's row.
PROFILE_BYTES = 1024 * 1024

FIELD_INDEXES = 32

WEBHOOKS = 100
URL_CHARACTERS = 2_000
DELIVERY_ITEMS = 100

PAGE_DEFAULT = 50
PAGE_ITEMS = 1_000
LISTED_VISITORS = 100
LISTED_LINKS = 1_000

FEED_WAIT_SECONDS = 30
NAMED_PROFILES = 100
LOOKUP_REFERENCES = 1_000
LOOKUP_BYTES = 2 * 1024 * 1024
LOGGED_PROFILES = 100

# Calls in one transaction: small enough that an import cannot hold up live traffic.
COMMIT_CALLS = 500
