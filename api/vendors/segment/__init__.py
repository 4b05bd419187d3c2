"""The tracking API that Segment and RudderStack share."""
