// What each setting is called, and what its choices mean. Its description comes from the API's schema.

export const GROUPS = {
  "Who is who": ["unified_identification", "authorize_by_email", "merge_anonymous", "merge_by_email"],
  "Whom to believe": ["trust", "unverified_holder", "bad_proof"],
  "Placeholder ids": ["blocked_values", "allowed_values"],
  Values: ["priority_order", "field_types", "unique"],
};

export const TITLES = {
  unified_identification: "A new email is a new person",
  authorize_by_email: "An email alone signs a browser in",
  merge_anonymous: "Keep history from before sign-in",
  merge_by_email: "Merge leads by email",
  trust: "Unsigned calls",
  unverified_holder: "Proving a claimed id",
  bad_proof: "Failed proofs",
  blocked_values: "Blocked values",
  allowed_values: "Allowed values",
  priority_order: "Priority of sources",
  field_types: "Field types",
  unique: "Unique values",
};

export const MEANINGS = {
  trust: {
    all: "Believe every call. Anyone who knows a user id can act as that user.",
    protect_verified: "Believe them, except about a profile that a proof has verified.",
    signed_only: "Never believe them about a user id or an email.",
  },
  unverified_holder: {
    upgrade: "The profile becomes verified, and its other browsers are detached.",
    refuse: "The call is refused, until an operator renames or erases the profile.",
  },
  bad_proof: {
    anonymous: "The call loses its identity, and counts as an anonymous visit.",
    refuse: "The call counts for nobody.",
  },
};
