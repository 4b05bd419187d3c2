"""Every vendor's routes."""

from api.http.route import Route

ROUTES: tuple[Route, ...] = ()
