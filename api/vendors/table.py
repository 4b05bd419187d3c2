"""Every vendor's routes."""

from api.http.route import Route
from api.vendors import roxchat
from api.vendors.devrev import routes as devrev
from api.vendors.segment import routes as segment

ROUTES: tuple[Route, ...] = (*devrev.ROUTES, *roxchat.ROUTES, *segment.ROUTES)
