package console

// Help lists the commands.
const Help = `call USER [HOW...]  HOW: manual (the default), auto, forced, any-mode; no-floor or
                    with-floor; emergency; as ALIAS; priority N; with-location; alias,
                    if USER is one; announce, before a transfer; first, to ring all
                    its holders
call USER or USER   ring them all; the first to answer gets the call
answer, decline     take or refuse the call that rings
forward [USER]      send the call that rings to USER, or to the stored target
talk [DURATION]     take the floor, send test frames (for 1s), and release it
press, release      take the floor in silence, which the server soon ends; give it up
hold, resume        stop speech both ways; let it flow again
emergency [off]     make the call an emergency call, or a normal one again
transfer USER       hand the other party to USER
transfer into N     hand it to the other party of call N, placed with: announce
hangup              end or cancel the call
activate ALIAS [take-over], deactivate ALIAS, aliases
                    take up a functional alias; give it up; list those held
forwarding [of USER] [to USER] [on WHEN...] [off WHEN...] [name TEXT]
                    show or change forwarding; WHEN: immediate, not-available,
                    no-answer, manual-input, all
answer-mode MODE    manual or auto: for calls that ask for neither
location LAT LON    report where the radio is, in degrees north and east
call-back USER [low|normal|high|cancel]
                    ask USER to call, with that urgency; or withdraw the request
remote-call USER [to USER] [silent]
                    have the radio of USER place a call, by default to this one
wait DURATION       pause, as in: wait 2s
wait EVENT [LIMIT]  wait, for 1m at most, for: incoming, resolved, ringing, connected,
                    failed, ended, forwarded, forward-outcome, transferred, heard, held,
                    resumed, emergency, emergency-off, call-back, call-back-cancel,
                    remote-call, moved, taken-over; for an alias to be activated,
                    deactivated, refused, take-over-possible, lost; or for the floor to
                    be granted, taken, idle, queued, denied, revoked
status, help, quit
A command acts on the newest call. For another, add "on" and its number: hangup on 1`
