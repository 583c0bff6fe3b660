"""`nightpulse doctor`"""

from __future__ import annotations

import typer

from nightpulse.cli.options import DEFAULT_TIMEOUT_S, Port, Timeout
from nightpulse.cli.terminal import printable, tell


def doctor(port: Port = None, timeout: Timeout = DEFAULT_TIMEOUT_S) -> None:
    """Check a board before the night, and set its clock. This ends a running recording."""
    from nightpulse.device.checks.doctor import examine
    from nightpulse.device.checks.findings import Verdict
    from nightpulse.device.ports import find_port

    port = find_port(port)
    tell("A running recording ends now; a new one starts after the checks.")
    tell("Wear the sensors only if this computer is off the mains or isolated. Keep still.")
    faults = 0
    for finding in examine(port, timeout):
        print(printable(f"{finding.verdict:<8}{finding.subject:<12}{finding.text}"), flush=True)
        if finding.remedy:
            print(f"{'':<20}{finding.remedy}", flush=True)
        faults += finding.verdict is Verdict.FAULT
    if faults:
        print(f"Not ready: mend {'the fault' if faults == 1 else f'the {faults} faults'} and check again.")
        raise typer.Exit(1)
    print("Ready for the night.")
