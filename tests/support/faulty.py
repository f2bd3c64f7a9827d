"""A campaign's job that goes wrong in the way that its case's description names."""

import os
import time

from ridethrough.validation.campaign.steps import calls


def run_study(case, *arguments):
    match case.settings.description:
        case "abort":
            print("the solver fell over", flush=True)
            os._exit(7)
        case "hang":
            time.sleep(600)
        case "raise":
            raise ZeroDivisionError("no luck")
    return calls.run_study(case, *arguments)
