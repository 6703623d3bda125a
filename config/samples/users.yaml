# Four users to try Keyup with. `make run` serves this file.
# docs/configuration.md lists every key. These passwords are public: use your own
# anywhere but on loopback.

# What applies to everybody. A key that is left out has its default.
service:
  forwarding:
    max_immediate: 5   # the longest chain of immediate forwardings
    max_other: 1       # and of no-answer forwardings
  transfer:
    release: at-once   # the first call ends before the new one starts

users:
  # An id and a password are enough. Alice logs in as "alice", may call and be
  # called by anyone, and may forward and transfer to nobody.
  - id: sip:alice@example.org
    name: Alice
    password: alice-secret

  # A call that Bob lets ring for ten seconds goes to Carol.
  - id: sip:bob@example.org
    name: Bob
    password: bob-secret
    may_forward_to: anyone
    may_transfer_to: anyone
    forwarding:
      to: sip:carol@example.org
      when: [no-answer]   # also: immediate, not-available
      after: 10s

  - id: sip:carol@example.org
    name: Carol
    password: carol-secret

  # Dave never rings: his calls go straight to Carol.
  - id: sip:dave@example.org
    name: Dave
    password: dave-secret
    may_forward_to: [sip:carol@example.org]
    forwarding:
      to: sip:carol@example.org
      when: [immediate]
