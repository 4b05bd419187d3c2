"""Every vendor's routes."""

from api.http.route import Route
from api.vendors.segment import routes as segment

ROUTES: tuple[Route, ...] = (*segment.ROUTES,)
