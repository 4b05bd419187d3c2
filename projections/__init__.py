"""All that can be thrown away and rebuilt, and the queries that read it."""
