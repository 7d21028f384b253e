"""Runs scim2-tester against a base URL, with the API key in SCIM_TOKEN.

It makes and deletes users and groups, so give it a tenant that is there for testing.
"""

import os
import sys
from collections import Counter

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import Status, check_server

PASSED = {Status.SUCCESS, Status.COMPLIANT}


def main(base_url: str) -> int:
    headers = {"Authorization": f"Bearer {os.environ['SCIM_TOKEN']}"}
    with Client(base_url=base_url, headers=headers, timeout=30, trust_env=False) as http:
        results = check_server(SyncSCIMClient(http), seed=1)
    others = [result for result in results if result.status not in PASSED]
    for result in others:
        print(result.status.name, result.resource_type, result.title, result.reason)
    print(dict(Counter(result.status.name for result in results)))
    return int(not results or any(result.status != Status.SKIPPED for result in others))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
