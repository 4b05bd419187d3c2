"""How long a server waits, in seconds. docs/reference/faults.md says what happens then."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Deadlines:
    call: float = 10
    """For a call to be stored."""
    job: float = 20
    """For a read, or a change other than a call, to get a thread."""
    body: float = 30
    """For a body to arrive, and again for its turn to be parsed."""
    silence: float = 5
    """For the database to answer at all. After twice this, the server hangs up on it."""
    delivery: float = 15
    """For a webhook's receiver to answer."""
    last_bodies: float = 3
    """For the bodies that are on their way when the server is told to stop."""
    last_answers: float = 20
    shutdown: float = 25
    """Within the 30 that Kubernetes allows before it kills."""


DEFAULT_DEADLINES = Deadlines()
