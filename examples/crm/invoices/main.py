"""The invoices module. It knows Wardkey's address and its own audience, and holds no secret."""

import os
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, FastAPI, HTTPException

from wardkey import Access, Verifier
from wardkey.fastapi import guard


@dataclass
class Invoice:
    tenant: str
    id: str
    name: str
    status: str = "draft"


INVOICES = [
    Invoice("north", "i1", "Winter storage, Skerry Charters"),
    Invoice("north", "i2", "Crane hire, Fjord Sailing School"),
    Invoice("south", "i3", "Summer berth, Lagoon Divers"),
]

verifier = Verifier(issuer=os.environ["ISSUER"], audience="urn:crm:invoices", allow_demo=True)
app = FastAPI()


@app.get("/invoices")
def invoices(access: Annotated[Access, Depends(guard(verifier, "invoices.view"))]) -> list[Invoice]:
    return [invoice for invoice in INVOICES if invoice.tenant == access.tenant]


@app.post("/invoices/{id}/send")
def send(id: str, access: Annotated[Access, Depends(guard(verifier, "invoices.send"))]) -> Invoice:
    for invoice in INVOICES:
        if (invoice.tenant, invoice.id) == (access.tenant, id):
            invoice.status = "sent"
            return invoice
    raise HTTPException(404)
