"""The console."""

from api.http.route import Route

ROUTES: tuple[Route, ...] = ()
API_ROUTES: tuple[Route, ...] = ()
