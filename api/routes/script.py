"""The tracking script."""

from api.http.route import Route

ROUTES: tuple[Route, ...] = ()
