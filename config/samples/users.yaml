# Four users to try Keyup with. `make run` serves this file, and reads it again
# on SIGHUP. docs/configuration.md lists every key. These passwords are public:
# use your own anywhere but on loopback.

# What applies to everybody. A key that is left out has its default.
service:
  forwarding:
    max_immediate: 5   # the longest chain of immediate forwardings
    max_other: 1       # and of no-answer and manual ones
  transfer:
    release: at-once   # the first call ends before the new one starts; or: on-success

# Rights that users share. A user's own keys override those of its role.
roles:
  - name: dispatcher
    may_forward_to: anyone   # while it rings, or by settings made on the radio
    may_transfer_to: anyone
    may_set_forwarding_for: [sip:dave@example.org]
    may_raise_emergency: true
    may_cancel_emergency: true
    may_call_first_to_answer: true
    may_request_call_back: true
    may_cancel_call_back: true

users:
  # An id and a password are enough. Alice logs in as "alice", and may call and
  # be called by anyone. Forwarding, transfer and emergencies each need a right.
  - id: sip:alice@example.org
    name: Alice
    password: alice-secret
    may_forward_to: anyone
    may_transfer_to: anyone
    may_raise_emergency: true
    may_cancel_emergency: true

  # A call that Bob lets ring for ten seconds goes to Carol.
  - id: sip:bob@example.org
    name: Bob
    password: bob-secret
    role: dispatcher
    forwarding:
      to: sip:carol@example.org
      when: [no-answer]   # also: immediate, not-available
      after: 10s

  - id: sip:carol@example.org
    name: Carol
    password: carol-secret
    role: dispatcher

  # Dave never rings: his calls go straight to Carol.
  - id: sip:dave@example.org
    name: Dave
    password: dave-secret
    may_forward_to: [sip:carol@example.org]
    forwarding:
      to: sip:carol@example.org
      when: [immediate]

# A call to an alias goes to one of its users who has activated it.
aliases:
  - id: sip:duty-officer@example.org
    name: Duty officer
    users: [sip:bob@example.org, sip:carol@example.org]
