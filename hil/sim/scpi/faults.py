"""What can be made to go wrong with a simulated instrument."""

from hil.bench.roles import Generator, Instrument, Scope, Smu, Supply, Switch, Thermal

FAULTS = {
    "late_reply": "A reply is held back until the next message on its connection.",
    "dropped_connection": "The connection closes in place of a reply.",
    "refused_briefly": "Every connection closes, and the next two are turned away.",
    "refused_for_good": "Every connection closes, and no other is ever taken. The outputs stay as they are.",
    "reboot": "The instrument restarts, which closes every connection.",
    "silent_reboot": "The instrument restarts behind a connection that stays open, as with GPIB.",
    "reset": "Another client sends *RST.",
    "missing_terminator": "A reply lacks its line feed.",
    "truncated_reply": "A reply loses its second half, and the connection closes.",
    "garbled_reply": "A reply arrives as bytes that are not text.",
    "endless_errors": "The error queue never empties, until that connection closes.",
    "output_off": "The outputs turn off, or the relays open, by themselves.",
    "line_feeds_in_block": "The next trace is full of line feeds, with the same voltages.",
    "unterminated_block": "The next block lacks its closing line feed.",
    "never_triggers": "An acquisition hangs, until the scope is armed again.",
    "missed_arming": "The next command to arm is ignored.",
    "old_trace": "The next capture delivers the trace that was read before.",
}

_ROLES: dict[str, tuple[type[Instrument], ...]] = {
    "output_off": (Smu, Supply, Switch, Generator, Thermal),
    **dict.fromkeys(
        ("line_feeds_in_block", "unterminated_block", "never_triggers", "missed_arming", "old_trace"),
        (Scope,),
    ),
}


def faults_for(role: type[Instrument]) -> list[str]:
    """The names of the faults that an instrument of `role` can have."""
    return [name for name in FAULTS if issubclass(role, _ROLES.get(name, Instrument))]
