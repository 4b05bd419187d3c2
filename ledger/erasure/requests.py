"""What an erasure may ask for."""

from typing import Annotated, Any

from pydantic import Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from ledger.base.errors import Invalid
from ledger.base.jsontext import check_storable
from ledger.base.validation import validate
from ledger.model.call_schemas import CLOSED
from ledger.repairs.amendments import Positions

References = Annotated[list[str], Field(min_length=1)]


@with_config(CLOSED)
class ErasureRequest(TypedDict, total=False):
    profiles: References | None
    former: Annotated[bool | None, Field(description="Also take those who once had a named value.")]
    suppress: Annotated[bool | None, Field(description="Store no later call that names them.")]
    calls: Annotated[Positions | None, Field(min_length=1, description="In place of profiles: only these calls.")]
    dry_run: bool | None
    expect: str | None


_REQUEST: TypeAdapter[Any] = TypeAdapter(ErasureRequest)


def parse_request(document: object) -> dict[str, Any]:
    check_storable(document)
    request = {name: value for name, value in validate(_REQUEST, document).items() if value not in (None, False)}
    if "profiles" not in request and "calls" not in request:
        raise Invalid("profiles is required, unless calls names single calls.", field="profiles")
    for name in ("profiles", "former", "suppress") if "calls" in request else ():
        if name in request:
            raise Invalid(f"calls erases only those calls, so it cannot be combined with {name}.", field=name)
    return request
